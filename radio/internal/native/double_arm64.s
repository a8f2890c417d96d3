//go:build (linux || darwin) && !purego

#include "textflag.h"

GLOBL ·trampoline(SB), NOPTR|RODATA, $8
DATA ·trampoline(SB)/8, $jump<>(SB)

TEXT jump<>(SB), NOSPLIT|NOFRAME, $0
	FMOVD R7, F0
	JMP   (R6)
