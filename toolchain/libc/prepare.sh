# Unpacks and patches the source of uClibc-ng, and says how it is compiled.
# Load it with: . "$SRC/toolchain/libc/prepare.sh"
. "$SRC/toolchain/stage.sh"

here=$SRC/toolchain/libc
cc=$DEP_GCC/bin/arm-none-eabi-gcc
uclibc=$WORK/src/uclibc

unpack /usr/src/uClibc-ng-*.tar.xz "$uclibc"
patch_tree "$uclibc" "$here/patches/series" "$here/files"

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

# start_variant NAME [FLAG...]
# Configures a build tree and generates its headers. Sets $build and $flags.
start_variant() {
    build=$WORK/$1
    shift
    flags="$BOARD_CFLAGS -O2 -g -ffunction-sections -fdata-sections"
    flags="$flags -fno-unwind-tables -ffile-prefix-map=$WORK=/mtss $*"
    mkdir -p "$build"
    configure
    uclibc_make pregen
}
