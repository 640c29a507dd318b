#!/usr/bin/env bash
# Builds the C code for Windows and for 64-bit ARM. Needs Debian's gcc-mingw-w64-x86-64-posix,
# gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
set -euo pipefail
work=$PWD/.build/cross
rm -rf "$work"
mkdir -p "$work"
cp -r src "$work/windows"
strict="-std=gnu11 -O2 -Wall -Wextra -Werror"
mingw=x86_64-w64-mingw32

# Windows, with the flags that Makevars.win chooses.
windows() {
  printf '%s\n' 'include Makevars.win' '.c.o: ; $(CC) $(FLAGS) $(PKG_CFLAGS) -c -o $@ $<' \
    'core.a: $(filter core/%,$(OBJECTS)) ; $(AR) rc $@ $^' |
    make -s -j2 -C "$work/windows" -f - CC=$mingw-gcc-posix AR=$mingw-ar FLAGS="$strict" "$@"
}
moves() { $mingw-objdump -d "$1" | grep -cE "$2.*%[yz]mm" || true; }
aligned='vmov(ap[sd]|dqa|nt)'
find "$work/windows" -name '*.o' -delete
windows core.a
# The threads are the only glue that depends on the system; R's headers are this machine's.
$mingw-gcc-posix $strict $(R CMD config --cppflags) -fsyntax-only src/call-{threads,memory}.c
$mingw-gcc-posix $strict -o "$work/core-test.exe" tools/core-test.c "$work/windows/core.a"
wide=$(moves "$work/windows/core.a" vmov)
unsafe=$(moves "$work/windows/core.a" "$aligned")
echo "Windows: $unsafe of $wide wide moves are aligned"
[ "$wide" -gt 0 ] && [ "$unsafe" -eq 0 ] || exit 1
# Debian's compiler may avoid such moves by itself, so one is written out: the search must find
# it, and the flags must remove it.
echo 'void move(void) { __asm__("vmovaps %ymm0, (%rsp)"); }' > "$work/windows/move.c"
windows move.o
$mingw-gcc-posix -c -o "$work/move.o" "$work/windows/move.c"
[ "$(moves "$work/move.o" "$aligned")" -eq 1 ] || exit 1
[ "$(moves "$work/windows/move.o" "$aligned")" -eq 0 ] || exit 1

# ARM, under emulation, against this machine's portable lanes.
gcc $strict -o "$work/native" tools/core-test.c src/core/*/*.c -lm &
aarch64-linux-gnu-gcc $strict -static -o "$work/arm" tools/core-test.c src/core/*/*.c -lm
wait $!
"$work/native" > "$work/native.txt"
qemu-aarch64 "$work/arm" > "$work/arm.txt"
paste "$work/native.txt" "$work/arm.txt" | awk '
  { for (j = 1; j <= 2; j++) { d = $j - $(j + 2); d = d < 0 ? -d : d; if (d > most) most = d } }
  NF != 4 { most = 1 }
  END {
    printf "ARM: %d replicate means differ from the portable ones by at most %.1e\n", 2 * NR, most
    exit !(NR > 0 && most < 1e-5)
  }'
