/* Preloaded by test_drivers.py, it makes a pseudo-terminal pass for a USB serial port. That port falls back
 * to 9600 baud above 115200, and tells stderr what it is asked to do with its pins. */
#include <asm/termbits.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <fcntl.h>

enum { USB_SERIAL_MAJOR = 188 };

int fstat(int descriptor, struct stat *status) {
    int result = fstatat(descriptor, "", status, AT_EMPTY_PATH);
    if (result == 0 && isatty(descriptor))
        status->st_rdev = makedev(USB_SERIAL_MAJOR, 0);
    return result;
}

int ioctl(int descriptor, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (request == TIOCMBIS || request == TIOCMBIC)
        return dprintf(STDERR_FILENO, "uart: %s %s\n", *(int *)argument == TIOCM_DTR ? "DTR" : "RTS",
                       request == TIOCMBIS ? "high" : "low") < 0;
    if (request == TIOCSRS485)
        return dprintf(STDERR_FILENO, "uart: RS-485 %s\n",
                       ((struct serial_rs485 *)argument)->flags & SER_RS485_ENABLED ? "on" : "off") < 0;
    if (request == TIOCEXCL)
        return dprintf(STDERR_FILENO, "uart: exclusive\n") < 0;
    int result = (int)syscall(SYS_ioctl, descriptor, request, argument);
    struct termios2 *mode = argument;
    if (request == TCGETS2 && result == 0 && mode->c_ospeed > 115200)
        mode->c_ospeed = 9600;
    return result;
}
