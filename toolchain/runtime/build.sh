#!/bin/sh
# Stage "runtime": libmtss.a for each build of the libc, the headers of programs, and the linker
# script. A source file keeps what only checked programs need under #ifdef __MTSS__.
set -eu

here=$SRC/toolchain/runtime

# build_variant NAME [FLAG...]
build_variant() {
    variant=$1
    shift
    rm -rf "${WORK:?}/$variant"
    mkdir -p "$WORK/$variant" "$OUT/$variant"
    for source in "$here"/*.[cS]; do
        "$DEP_GCC/bin/arm-none-eabi-gcc" $BOARD_CFLAGS -O2 -g \
            -ffunction-sections -fdata-sections -Wall -Wextra -Werror "$@" \
            -ffile-prefix-map="$PWD=/mtss/runtime" -ffile-prefix-map="$here=/mtss/runtime" \
            -I"$OUT/include" -isystem "$DEP_LIBC/$variant/include" -isystem "$DEP_HEADERS/include" \
            -c "$source" -o "$WORK/$variant/${source##*/}.o"
    done
    arm-none-eabi-ar crD "$OUT/$variant/libmtss.a" "$WORK/$variant"/*.o
}

mkdir -p "$OUT/include" "$OUT/src"
cp -R "$SRC/kernel-patches/files/include/uapi/linux" "$OUT/include/"
cp "$here/mtss.h" "$OUT/include/"
cp "$here"/*.[cS] "$OUT/src/"
cp "$here/program.ld" "$OUT/"
build_variant plain
build_variant checked -mmtss
