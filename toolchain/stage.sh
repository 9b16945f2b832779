# Shell functions that the build stages share. Load them with: . "$SRC/toolchain/stage.sh"

# unpack TARBALL TREE [TAR_OPTION...]
# Unpacks TARBALL as TREE, without its top folder, unless TREE is there already.
unpack() (
    tarball=$1 tree=$2
    shift 2
    [ ! -d "$tree" ] || exit 0
    rm -rf "$tree.part" "$tree.upstream"
    mkdir -p "$tree.part"
    tar -xf "$tarball" -C "$tree.part" --strip-components=1 --no-same-owner "$@"
    mv "$tree.part" "$tree"
)

# update_file FROM TO
# Copies FROM to TO unless they are equal, so that make sees only real changes.
update_file() {
    cmp -s "$1" "$2" && return
    mkdir -p "$(dirname "$2")"
    cp --remove-destination "$1" "$2"
}

# patch_tree TREE SERIES [FILES]
# Makes TREE the upstream source, plus the patches (-p1) that the file SERIES lists relative to
# itself, plus the files under the folder FILES. It can be repeated after any edit or
# interruption, and touches only the files whose content changes.
#
# TREE.upstream remembers each file that was ever touched: its original under present/, or a
# marker under absent/. The patches are applied to copies of those originals.
patch_tree() (
    tree=$1 series=$2 files=${3:-}
    saved=$tree.upstream
    wanted=$saved/wanted
    folder=$(dirname "$series")
    rm -rf "$wanted"
    mkdir -p "$saved/present" "$saved/absent" "$wanted"
    patches=$(sed 's/#.*//' "$series")

    {
        for name in $patches; do
            sed -nE 's,^(--- a|\+\+\+ b)/([^[:space:]]+).*,\2,p' "$folder/$name"
        done
        [ ! -d "$files" ] || find "$files" -type f -printf '%P\n'
    } | while read -r file; do
        if [ -e "$saved/present/$file" ] || [ -e "$saved/absent/$file" ]; then
            continue
        elif [ -e "$tree/$file" ]; then
            cp "$tree/$file" "$saved/part"
            mkdir -p "$(dirname "$saved/present/$file")"
            mv "$saved/part" "$saved/present/$file"
        else
            update_file /dev/null "$saved/absent/$file"
        fi
    done

    cp -R "$saved/present/." "$wanted"
    for name in $patches; do
        echo "Applying $name"
        patch -d "$wanted" -p1 --force --silent --no-backup-if-mismatch <"$folder/$name"
    done
    [ ! -d "$files" ] || cp -R "$files/." "$wanted"

    find "$saved/present" "$saved/absent" -type f -printf '%P\n' | while read -r file; do
        if [ -e "$wanted/$file" ]; then
            update_file "$wanted/$file" "$tree/$file"
        else
            rm -f "$tree/$file"
        fi
    done
)
