//go:build (linux || darwin) && !purego

#include "textflag.h"

GLOBL ·trampoline(SB), NOPTR|RODATA, $8
DATA ·trampoline(SB)/8, $jump<>(SB)

// The seventh and eighth arguments lie above the return address.
TEXT jump<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ 8(SP), R11
	MOVQ 16(SP), X0
	JMP  R11
