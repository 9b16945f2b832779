#!/bin/sh
# Stage "headers": upstream's user-space headers for ARM, as Debian's linux-libc-dev ships them.
# Ours are left out, so that work on the kernel does not rebuild the libc.
set -eu

mkdir "$OUT/include"
cp -RL /usr/include/linux /usr/include/asm-generic /usr/include/arm-linux-gnueabi/asm \
	"$OUT/include/"
