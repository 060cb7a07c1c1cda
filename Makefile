# make                build the libraries and shunt
# make demo           build the library, and run a C program on it
# make test           run every test; make test-rust and make test-python run one language's tests
# make test-memory    run the C and C++ tests again under Valgrind
# make test-fallback  run the tests again with executable memory denied, and on a CPU without AVX
# make test-platforms run the C tests for Windows, AArch64 and a Cortex-M3, under emulators
# make core           build the small core library; TRIPLE selects the target, CROSS the prefix of its binutils
# make dist           build the archives, wheels and Debian packages; TARGETS limits the platforms
# make test-dist      run make dist, then unpack and test each file
# make playground     build the web page that animates the algorithm; make test-playground tests it
# make test-engines   check that the playground starts in Firefox and WebKit
# make lint           check the formatting, and run the linters and type checkers
# make bench          benchmark against other libraries; ARGS are passed to benches/run.py
# make fuzz           run each fuzz target for FUZZ_SECONDS
# make headers        regenerate include/ after a change to the C API
# make install        install under PREFIX, honouring LIBDIR and DESTDIR; make uninstall removes the files

CARGO ?= cargo
PYTHON ?= python3
FUZZ_SECONDS ?= 600
FUZZ_TARGETS ?= parsing grammars legacy evaluators tokens integers derivatives types python systems
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
RELEASE := $(TARGET)/release
# Cargo chooses its own number of jobs. Without this, it would warn under `make -j` that it cannot reach make's
# jobserver.
export CARGO_MAKEFLAGS :=

.PHONY: all library core demo test test-rust test-python test-memory test-fallback test-platforms dist test-dist playground test-playground test-engines lint bench fuzz headers

all: $(TARGET)/stage/ready

build = @command -v "$(CARGO)" >/dev/null || { echo "building from source needs Rust: $(CARGO) is missing" >&2; exit 1; }; \
	"$(CARGO)" build-part

include packaging/install/install.mk

# The library and shunt are built with the same features, so that Cargo compiles the crate only once.
library:
	$(build) --release --features=c-library,cli --lib
	$(build) --release --features=c-library,cli --bin=shunt

HOST = $(shell rustc --print host-tuple)
TRIPLE ?= $(HOST)
# CROSS is the prefix of the target's binutils, such as `arm-none-eabi-`. It is empty for the host.
CROSS ?= $(if $(filter $(HOST),$(TRIPLE)),,$(or \
	$(if $(filter thumb% arm%-none-eabi arm%-none-eabihf,$(TRIPLE)),arm-none-eabi-), \
	$(if $(filter riscv%-none-elf,$(TRIPLE)),riscv64-unknown-elf-), \
	$(subst -unknown,,$(TRIPLE))-))

core:
	CARGO="$(CARGO)" NM=$(CROSS)nm OBJCOPY=$(CROSS)objcopy AR=$(CROSS)ar packaging/library/core $(TRIPLE) "$(TARGET)/core"

demo:
	$(build) --profile demo --lib
	$(CC) examples/demo.c -Iinclude -L"$(TARGET)/demo" -lshuntyard -o "$(TARGET)/demo/demo"
	LD_LIBRARY_PATH="$(TARGET)/demo" "$(TARGET)/demo/demo"

# The Rust and Python tests each use mostly one core, so they run in parallel unless you pass your own -j.
test: $(TARGET)/venv-test/ready
	@$(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j2) test-rust test-python

# The unit tests need a second build of the library. There are few of them, so that build is not optimised.
test-rust:
	@packaging/toolchain/need g++ libgsl-dev locales
	$(CARGO) test --locked --lib --config profile.dev.opt-level=0
	$(CARGO) test --locked --test '*'
	$(CARGO) test --locked --doc

test-python: library $(TARGET)/venv-test/ready
	@packaging/toolchain/need clang cmake g++ git libclang-rt-dev libmuparser-dev lld llvm pkg-config
	$(call install_package,test)
	"$(TARGET)/venv-test/bin/python" -m pytest -q

# The `environment` test is skipped because Valgrind does not emulate floating-point rounding modes.
test-memory:
	@packaging/toolchain/need g++ libgsl-dev locales valgrind
	SHUNTYARD_TEST_RUNNER="valgrind --quiet --error-exitcode=9 --leak-check=full --fair-sched=yes" \
		$(CARGO) test --locked --test c -- --skip limits --skip forks --skip environment

# $(call test_under,RUNNER) runs the Rust and C tests with RUNNER, such as an emulator, as a prefix of each command.
test_under = $(CARGO) test --locked --test api --config 'target."cfg(all())".runner="$(1)"' -- --skip cli \
	&& SHUNTYARD_TEST_RUNNER="$(1)" $(CARGO) test --locked --test c -- --skip limits --skip forks

test-fallback:
	@packaging/toolchain/need g++ libgsl-dev locales qemu-user
	$(CC) -Wall -Wextra -Werror c-tests/deny_exec.c -o "$(TARGET)/deny_exec"
	export SHUNTYARD_TEST_NO_NATIVE=1 && $(call test_under,$(TARGET)/deny_exec)
	$(call test_under,qemu-x86_64 -cpu core2duo)

test-platforms: $(TARGET)/venv-test/ready
	@packaging/toolchain/need cmake g++ g++-aarch64-linux-gnu qemu-user g++-mingw-w64-x86-64-win32 wine wine64 \
		gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
	@packaging/toolchain/need-rust
	"$(TARGET)/venv-test/bin/python" -m pytest -q tests/platforms $(ARGS)

dist: $(TARGET)/venv-dist/ready
	@packaging/toolchain/need git lld-22 llvm-22
	TARGETS="$(TARGETS)" "$(TARGET)/venv-dist/bin/python" -B packaging/release/dist.py

# The tests install the compilers and emulators that the chosen targets need.
test-dist: dist
	TARGETS="$(TARGETS)" "$(TARGET)/venv-dist/bin/python" -m pytest -q tests/dist $(ARGS)

NODE_TOOLS := playground/node_modules/.package-lock.json

$(NODE_TOOLS): playground/package-lock.json
	@command -v npm >/dev/null || packaging/toolchain/need npm
	cd playground && npm ci --no-audit --no-fund

playground: $(NODE_TOOLS)
	@packaging/toolchain/need clang lld-22 wasi-libc
	@[ -d "$$(rustc --print target-libdir --target wasm32-unknown-unknown)" ] || packaging/toolchain/need-rust
	playground/link "$(TARGET)/playground"
	node playground/build.js "$(TARGET)/playground"

test-playground: playground
	@packaging/toolchain/need chromium-headless-shell
	PAGE="$(TARGET)/playground/index.html" node --test playground/browser.test.js

# Firefox and WebKit are slow to install, so CI does not run this target.
test-engines: playground
	@packaging/toolchain/need firefox-esr webkit2gtk-driver xauth xvfb
	PAGE="$(TARGET)/playground/index.html" node --test playground/engines.test.js

lint: $(TARGET)/venv-lint/ready $(NODE_TOOLS)
	$(CARGO) fmt --check
	rustfmt --check --edition 2024 fuzz/targets/*.rs
	$(CARGO) clippy --locked --all-targets -- -D warnings
	$(CARGO) clippy --locked --no-default-features -- -D warnings
	$(CARGO) clippy --locked --no-default-features --features legacy-symbols -- -D warnings --cfg small_core -C panic=abort
	$(CXX) -fsyntax-only -Wall -Wextra -Werror -Iinclude benches/blocks.cpp benches/footprint.cpp benches/legacy.cpp benches/scaling.cpp
	"$(TARGET)/venv-lint/bin/ruff" format --no-cache --check
	"$(TARGET)/venv-lint/bin/ruff" check --no-cache
	"$(TARGET)/venv-lint/bin/mypy"
	cd playground && npx eslint && npx tsc

bench: library $(TARGET)/venv-bench/ready
	@packaging/toolchain/need g++ g++-aarch64-linux-gnu libmuparser-dev qemu-user
	$(call install_package,bench)
	"$(TARGET)/venv-bench/bin/python" benches/run.py $(ARGS)

# The fuzz manifest is not called Cargo.toml in git, because `cargo install --git` would then find two packages with
# binaries. The sanitizer needs unstable flags, which RUSTC_BOOTSTRAP allows on a stable compiler.
fuzz:
	$(CARGO) fuzz --version || $(CARGO) install --locked cargo-fuzz
	cp -p fuzz/manifest.toml fuzz/Cargo.toml
	for target in $(FUZZ_TARGETS); do \
		RUSTC_BOOTSTRAP=1 $(CARGO) fuzz run --target-dir "$(TARGET)/fuzz" $$target -- \
			-max_total_time=$(FUZZ_SECONDS) -max_len=512 -len_control=0 -timeout=5 -close_fd_mask=1 -print_final_stats=1 || exit; \
	done

# The build script generates the headers in Cargo's output folder. This copies the newest ones to include/.
headers:
	$(CARGO) check --locked
	cp "$$(dirname "$$(ls -t "$(TARGET)"/debug/build/shuntyard-*/out/shuntyard.h | head -n 1)")"/*.h include/

# Installing pip into a virtual environment is slow, so one copy of pip serves all the environments below.
$(TARGET)/pip/ready:
	@$(PYTHON) -c "import ensurepip" 2>/dev/null || packaging/toolchain/need python3-venv
	$(PYTHON) -m venv "$(@D)"
	"$(@D)/bin/pip" install --quiet --no-compile --upgrade "pip>=25.1"
	touch "$@"

# Each dependency group in pyproject.toml gets its own virtual environment.
$(TARGET)/venv-%/ready: pyproject.toml $(TARGET)/pip/ready
	$(PYTHON) -m venv --without-pip "$(@D)"
	"$(TARGET)/pip/bin/pip" --python "$(@D)" install --quiet --no-compile --group $* pip
	touch "$@"

# $(call install_package,GROUP) installs the Python package into that group's environment, reusing the library that
# is already built. The tests in tests/consumers cover the case in which pip builds the library.
install_package = SHUNTYARD_PREBUILT="$(firstword $(wildcard $(addprefix $(RELEASE)/libshuntyard.,so dylib)))" \
	"$(TARGET)/venv-$(1)/bin/pip" install --quiet --force-reinstall --no-deps .
