#!/bin/sh
# Stage "libc": uClibc-ng, libgcc and crt1, built twice with the same flags: "plain", and "checked"
# with -mmtss. The sources that went in are kept under src/, for gdb.
set -eu
. "$SRC/toolchain/libc/prepare.sh"

gcc=$WORK/src/gcc
unpack /usr/src/gcc-arm-none-eabi-source.tar.xz "$gcc" ./libgcc ./include/longlong.h

# build_variant NAME [FLAG...]
build_variant() {
    out=$OUT/$1
    start_variant "$@"
    uclibc_make libs
    uclibc_make PREFIX="$out" install_headers

    mkdir "$out/lib"
    cp "$build/lib/libc.a" "$build/lib/libthreads.a" "$out/lib/"
    # Everything is in those two, but builds ask for these by name.
    for name in m pthread rt dl; do
        arm-none-eabi-ar crD "$out/lib/lib$name.a"
    done
    "$cc" $flags -ffile-prefix-map="$here=/mtss/src" -c "$here/crt1.S" -o "$out/lib/crt1.o"

    rm -rf "$build/libgcc"
    mkdir "$build/libgcc"
    make -s -C "$build/libgcc" -j"$JOBS" -f "$here/libgcc/Makefile" CC="$cc" GCC_SOURCE="$gcc" \
        CFLAGS="$flags -Wa,-mno-warn-deprecated -isystem $out/include -isystem $DEP_HEADERS/include"
    cp "$build/libgcc/libgcc.a" "$out/lib/"
}

keep_sources() {
    mkdir -p "$OUT/src/uclibc" "$OUT/src/gcc/libgcc/config/arm"
    find "$WORK/checked" -name '.*.o.dep' -exec cat {} + | tr -s ' ' '\n' |
        grep -E '^[^/-].*/.*\.[chS]$' | sort -u |
        (cd "$uclibc" && xargs realpath -s --relative-to=. | sort -u |
            xargs cp -L --parents -t "$OUT/src/uclibc")
    cp "$gcc/libgcc/libgcc2.c" "$OUT/src/gcc/libgcc/"
    cp "$gcc"/libgcc/config/arm/*.S "$OUT/src/gcc/libgcc/config/arm/"
    cp "$here/crt1.S" "$OUT/src/"
}

build_variant plain
build_variant checked -mmtss
keep_sources
