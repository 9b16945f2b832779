#!/bin/sh
# Stage "libc": uClibc-ng, libgcc and crt1, built twice with the same flags: "plain", and "checked"
# with -mmtss. The sources that went in are kept under src/, for gdb.
set -eu
. "$SRC/toolchain/stage.sh"

here=$SRC/toolchain/libc
cc=$DEP_GCC/bin/arm-none-eabi-gcc
uclibc=$WORK/src/uclibc
gcc=$WORK/src/gcc

unpack /usr/src/uClibc-ng-*.tar.xz "$uclibc"
patch_tree "$uclibc" "$here/patches/series" "$here/files"
unpack /usr/src/gcc-arm-none-eabi-source.tar.xz "$gcc" ./libgcc ./include/longlong.h

# uClibc-ng predates the errors that GCC 14 made of some warnings, hence -fpermissive. Its rule for
# archives runs nm on every member, which takes longer than it is worth.
uclibc_make() {
    make -C "$uclibc" -j"$JOBS" O="$build" CROSS_COMPILE=arm-none-eabi- CC="$cc" \
        HOSTCC='gcc -fpermissive' KERNEL_HEADERS="$DEP_HEADERS/include" \
        UCLIBC_EXTRA_CFLAGS="$flags -fpermissive" WARNINGS=-w 'cmd_ar=$(AR) crD $@ $^' "$@"
}

configure() {
    cmp -s "$here/config" "$build/requested" && return
    uclibc_make KCONFIG_ALLCONFIG="$here/config" allnoconfig
    if grep '^[A-Z]' "$here/config" | grep -vxFf "$build/.config"; then
        echo "error: uClibc-ng's configuration dropped the options above" >&2
        exit 1
    fi
    cp "$here/config" "$build/requested"
}

# build_variant NAME [FLAG...]
build_variant() {
    build=$WORK/$1 out=$OUT/$1
    shift
    flags="-mcpu=arm7tdmi -marm -mfloat-abi=soft -O2 -g -ffunction-sections -fdata-sections"
    flags="$flags -fno-unwind-tables -ffile-prefix-map=$WORK=/mtss $*"
    mkdir -p "$build"
    configure
    uclibc_make pregen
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
