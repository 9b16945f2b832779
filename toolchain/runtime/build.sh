#!/bin/sh
# Stage "runtime": libmtss.a for each build of the libc, the headers of programs, and the linker
# script. A source file keeps what only checked programs need under #ifdef __MTSS__.
set -eu

port=$SRC/mtss/ports/linux

# build_variant NAME [FLAG...]
build_variant() {
    variant=$1
    shift
    rm -rf "${WORK:?}/$variant"
    mkdir -p "$WORK/$variant" "$OUT/$variant"
    for source in "$SRC"/toolchain/runtime/*.c "$port"/runtime/*.[cS] \
        "$SRC/mtss/arch/arm/dynamic.S"; do
        "$DEP_GCC/bin/arm-none-eabi-gcc" $BOARD_CFLAGS -O2 -g \
            -ffunction-sections -fdata-sections -Wall -Wextra -Werror "$@" \
            -ffile-prefix-map="$PWD=/mtss/runtime" -ffile-prefix-map="$SRC=/mtss/runtime" \
            -I"$SRC" -I"$port/include/uapi" \
            -isystem "$DEP_LIBC/$variant/include" -isystem "$DEP_HEADERS/include" \
            -c "$source" -o "$WORK/$variant/${source##*/}.o"
    done
    arm-none-eabi-ar crD "$OUT/$variant/libmtss.a" "$WORK/$variant"/*.o
}

mkdir -p "$OUT/include" "$OUT/src"
cp -R "$port/include/uapi/linux" "$SRC/kernel-patches/files/include/uapi/linux" "$OUT/include/"
cp "$port/runtime/mtss.h" "$OUT/include/"
(
    cd "$SRC"
    cp --parents mtss/core/layout.h mtss/arch/arm/processor.h "$OUT/include/"
    cp --parents toolchain/runtime/*.c mtss/arch/arm/*.S mtss/ports/linux/runtime/*.[cS] "$OUT/src/"
)
cp "$SRC/toolchain/runtime/program.ld" "$OUT/"
build_variant plain
build_variant checked -mmtss
