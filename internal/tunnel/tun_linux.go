package tunnel

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

type tunPort struct{ *os.File }

func (tunPort) Kind() Kind { return IP }

// OpenTUN attaches to a TUN device, or makes one that lasts until Close, and brings it up.
func OpenTUN(name string) (Port, error) {
	const device = "/dev/net/tun"
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, fmt.Errorf("%q is longer than the %d bytes that a device's name may have", name, unix.IFNAMSIZ-1)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	fd, err := unix.Open(device, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err == nil {
		if err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
			_ = unix.Close(fd) // nothing was written
		}
	}
	switch {
	case errors.Is(err, os.ErrPermission):
		return nil, fmt.Errorf("%s: %w; make it once with: sudo ip tuntap add %[1]s mode tun user $USER", name, err)
	case errors.Is(err, unix.EBUSY):
		return nil, fmt.Errorf("%s is in use by another program", name)
	case errors.Is(err, unix.EINVAL):
		return nil, fmt.Errorf("%q is not a valid name, or belongs to a device of another kind", name)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", device, err)
	}
	_ = bringUp(request) // without the right to, the device was made by someone who has it
	return tunPort{os.NewFile(uintptr(fd), request.Name())}, nil
}

func bringUp(request *unix.Ifreq) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	if err = unix.IoctlIfreq(fd, unix.SIOCGIFFLAGS, request); err == nil {
		request.SetUint16(request.Uint16() | unix.IFF_UP)
		err = unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request)
	}
	return errors.Join(err, unix.Close(fd))
}
