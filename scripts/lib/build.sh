# shellcheck shell=bash
# This checkout, built with colcon in a workspace under .runtime.

# shellcheck source=scripts/lib/ros.sh
source "$(dirname "${BASH_SOURCE[0]}")/ros.sh"

WORKSPACE=$RUNTIME/dog_iu

# Leaves the built package in the environment, and its executables' folder in DOG_IU_BIN.
ensure_build() {
    local sources=("$ROOT"/{CMakeLists.txt,Cargo.lock,Cargo.toml,build.rs,package.xml})
    sources+=("$ROOT"/{cmake,config,examples,launch,msg,relay,rviz,scripts/with_display,src})
    [[ -d $WORKSPACE ]] || need cargo "install Rust with rustup"
    ensure_ros
    # CMake remembers where it found ROS, so another ROS needs a new workspace.
    once "$WORKSPACE" "$UNDERLAY" empty_workspace
    once "$WORKSPACE/install" "$(digest "${sources[@]}")" build_package
    activate dog_iu
    export DOG_IU_BIN=$WORKSPACE/install/lib/dog_iu
}

empty_workspace() {
    rm -rf "$WORKSPACE"
    mkdir "$WORKSPACE"
}

build_package() {
    local build=$WORKSPACE/build/dog_iu status=0 builder=$BASHPID reporter
    say "building in $WORKSPACE (the first build takes about ten minutes on two cores)"
    # make would trust the half-written files of a build that was killed; cargo does not.
    if [[ -e $WORKSPACE/building && -d $build ]]; then
        find "$build" -mindepth 1 -maxdepth 1 ! -name target -exec rm -rf {} +
        rm -rf "$WORKSPACE/install"
    fi
    touch "$WORKSPACE/building"
    report_progress "$build/target/release/deps" "$builder" 9>&- &
    reporter=$!
    colcon_build dog_iu "$ROOT" || status=$?
    kill "$reporter" 2>/dev/null || true
    ((status > 128)) || rm "$WORKSPACE/building"
    ((status == 0)) || build_failed dog_iu
}

# report_progress FOLDER PID: colcon shows nothing of what cargo does, so while the process lasts,
# this counts the crates that cargo has put in the folder.
report_progress() {
    local folder=$1 builder=$2 start=$SECONDS total='' compiled
    while sleep 15 &>/dev/null && kill -0 "$builder" 2>/dev/null; do
        if [[ ! -d $folder ]]; then
            say "$((SECONDS - start)) s: generating the messages, and fetching crates"
            continue
        fi
        total=${total:-$(cargo tree --manifest-path "$ROOT/Cargo.toml" --frozen --features ros \
            --edges normal,build --prefix none 2>/dev/null | cut -d ' ' -f 1 | sort -u | wc -l)} || true
        compiled=$(find "$folder" -name 'lib*.rlib' -o -name 'lib*.so' | sed 's/-[^-]*$//' | sort -u | wc -l)
        if ((compiled < total - 1)); then
            say "$((SECONDS - start)) s: compiled $compiled of $total crates"
        else
            say "$((SECONDS - start)) s: compiling dog_iu itself, which is the last step"
        fi
    done
}
