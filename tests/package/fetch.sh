# Sourced by the script beside it. It packs this machine's headers as the pinned archives are packed, and checks each way
# in which fetching them can end. It leaves the CMake options that name those copies in `copies`.
copies=()

# pack NAME FOLDER HEADERS...
pack() {
  local top=$scratch/archives/$1-copy
  mkdir -p "$top/$2"
  cp -r "${@:3}" "$top/$2"
  echo "The licence of $1" >"$top/LICENSE"
  tar -C "$scratch/archives" -czf "$top.tar.gz" "$1-copy"
  copies+=(-DSWALLOWTAIL_"$1"_URL="file://$top.tar.gz" -DSWALLOWTAIL_"$1"_SHA256="$(sha256sum <"$top.tar.gz" | cut -c1-64)")
}
pack HANA include/boost /usr/include/boost/hana{,.hpp}
pack MATH include/boost /usr/include/boost/math
pack XTL include /usr/include/xtl
pack XTENSOR include /usr/include/xtensor
pack XSIMD include /usr/include/xsimd
pack EIGEN . /usr/include/eigen3/*

# configuring {works|fails} PATTERN [CMAKE OPTION...], on a machine that seems to have none of them.
configuring() {
  local outcome=works
  rm -rf "$scratch/fetching/fetched"
  cmake -S "$root" -B "$scratch/fetching" -G Ninja -DCMAKE_DISABLE_FIND_PACKAGE_{Boost,xtensor,xsimd,Eigen3}=ON \
    -DSWALLOWTAIL_FETCH=ON -DFETCHCONTENT_FULLY_DISCONNECTED=OFF "${copies[@]}" "${@:3}" >"$scratch/log" 2>&1 || outcome=fails
  [[ $outcome == "$1" && $(tr -s '\n ' ' ' <"$scratch/log") =~ $2 ]] || (cat "$scratch/log" && false)
}

echo "fetching what is missing"
for refusal in -DSWALLOWTAIL_FETCH=OFF -DFETCHCONTENT_FULLY_DISCONNECTED=ON; do
  configuring fails "needs Boost.*xtensor.*xsimd" $refusal
  [[ ! -e $scratch/fetching/fetched ]]
done
configuring fails "needs Boost.*has the SHA-256" -DSWALLOWTAIL_HANA_SHA256=0123
configuring fails "needs Boost.*could not be fetched" -DSWALLOWTAIL_HANA_URL="file://$scratch/nowhere"
configuring works "no swallowtail::solve" -DSWALLOWTAIL_EIGEN_URL="file://$scratch/nowhere"
configuring works "Fetching.*EIGEN"
ninja -C "$scratch/fetching" -t commands swallowtail_solve | grep 'solve\.cpp' >"$scratch/log"
for library in hana math xtl xtensor xsimd eigen; do grep -q -- "-isystem [^ ]*fetched/$library-" "$scratch/log"; done
