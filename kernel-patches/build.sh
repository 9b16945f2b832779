#!/bin/sh
# Build stage: the patched no-MMU kernel and its device tree, for the board in images/$BOARD.
# Outputs: Image, vmlinux, System.map, config, source/ (our files, for gdb), and board.dtb or, if
# the board has its own boot loader, boot, which holds the device tree.
set -eu
. "$SRC/toolchain/stage.sh"

board=$SRC/images/$BOARD
tree=$WORK/linux
objects=$WORK/objects

# Leave out the bulk that no configuration of ours compiles. Every Kconfig file must stay.
set -- --exclude='*/arch/*.dts' --exclude='*.yaml' --exclude='*.json' --exclude='*/Documentation/*.rst'
for folder in 'arch/[b-z]*' arch/arm64 drivers/accel drivers/crypto drivers/gpu drivers/iio \
    drivers/infiniband drivers/media drivers/net drivers/pinctrl drivers/scsi drivers/staging \
    drivers/usb net sound tools/perf tools/testing; do
    set -- "$@" --exclude="linux-source-6.12/$folder/*.[chS]"
done
unpack /usr/src/linux-source-6.12.tar.xz "$tree" "$@"

# Our own files, at the places that they have in Linux's tree.
files=$WORK/files
rm -rf "$files"
cp -R "$SRC/kernel-patches/files" "$files"
mkdir -p "$files/kernel" "$files/include/mtss/arch/arm"
cp -R "$SRC/mtss/ports/linux/include" "$files"
cp -R "$SRC/mtss/ports/linux/kernel" "$files/kernel/mtss"
cp -R "$SRC/mtss/core" "$files/include/mtss"
cp "$SRC/mtss/arch/arm/processor.h" "$files/include/mtss/arch/arm"
patch_tree "$tree" "$SRC/kernel-patches/series" "$files"

# Equal sources give an equal kernel, and so equal cycle counts, wherever it is built.
export KBUILD_BUILD_TIMESTAMP=1970-01-01 KBUILD_BUILD_VERSION=1
export KBUILD_BUILD_USER=testbed KBUILD_BUILD_HOST=testbed
kmake() {
    make -C "$tree" O="$objects" ARCH=arm CROSS_COMPILE=/usr/bin/arm-none-eabi- -j"$JOBS" \
        KCPPFLAGS="-ffile-prefix-map=$tree/= -fdebug-prefix-map=$objects=." "$@"
}

wanted=$WORK/kernel.config
cat "$SRC/kernel-patches/kernel.config" "$board/kernel.config" >"$wanted"
if ! cmp -s "$wanted" "$WORK/configured"; then
    kmake tinyconfig
    "$tree/scripts/kconfig/merge_config.sh" -m -O "$objects" "$objects/.config" "$wanted"
    cp "$wanted" "$WORK/configured"
fi
kmake olddefconfig

# Kconfig silently drops an option whose dependencies are not met.
lost=$(
    grep '^CONFIG_' "$wanted" | grep -vxFf "$objects/.config" || true
    sed -n 's/^# \(CONFIG_.*\) is not set$/^\1=/p' "$wanted" |
        grep -f - "$objects/.config" || true
)
if [ -n "$lost" ]; then
    rm "$WORK/configured"
    printf 'error: these options did not come out as kernel.config asks:\n%s\n' "$lost" >&2
    exit 1
fi

kmake --keep-going Image
dtc=$objects/scripts/dtc/dtc
if [ -e "$board/boot.S" ]; then
    "$dtc" -O asm -o "$WORK/board.S" "$board/board.dts"
    arm-none-eabi-gcc $BOARD_CFLAGS -nostdlib -Wl,-Ttext=0 -I"$WORK" \
        -o "$WORK/boot.elf" "$board/boot.S"
    arm-none-eabi-objcopy -O binary "$WORK/boot.elf" "$OUT/boot"
else
    "$dtc" -O dtb -o "$OUT/board.dtb" "$board/board.dts"
fi
cp "$objects/arch/arm/boot/Image" "$objects/vmlinux" "$objects/System.map" "$OUT"
cp "$objects/.config" "$OUT/config"
cp -R "$files" "$OUT/source"
