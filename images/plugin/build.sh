#!/bin/sh
# The `plugin` stage: the QEMU plugin that counts cycles and audits stacks.
set -eu

# The uapi folder comes first, because the kernel's own linux/mtss.h is of no use on the host.
include="$SRC/kernel-patches/files/include"

# shellcheck disable=SC2046 # pkg-config prints a list of words.
gcc -std=gnu23 -O2 -flto -Wall -Wextra -Werror -shared -fPIC -fno-plt -fvisibility=hidden \
    -I"$include/uapi" -I"$include" $(pkg-config --cflags glib-2.0) \
    "$SRC"/images/plugin/*.c -o "$OUT/libmtss-plugin.so" $(pkg-config --libs glib-2.0)
