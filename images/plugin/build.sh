#!/bin/sh
# The `plugin` stage: the QEMU plugin that counts cycles and audits stacks.
set -eu

# The uapi folder comes first, because the kernel's own linux/mtss.h is of no use on the host.
include="$SRC/mtss/ports/linux/include"

# One translation unit lets the compiler inline across files. The base root has no LTO.
# shellcheck disable=SC2046 # pkg-config prints a list of words.
(cd "$SRC/images/plugin" && printf '#include "%s"\n' *.c "$BOARD"/*.c) |
    gcc -std=gnu23 -O2 -Wall -Wextra -Werror -shared -fPIC -fno-plt -fvisibility=hidden \
        -iquote "$SRC/images/plugin" -iquote "$SRC/images/plugin/$BOARD" \
        -I"$include/uapi" -I"$include" -I"$SRC" \
        -x c - -o "$OUT/libmtss-plugin.so" $(pkg-config --cflags --libs glib-2.0)
