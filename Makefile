# make demo       build the library, and run a C program on it
# make test       run every test
# make lint       run the formatters' checks, the linters and the type checker
# make bench      measure against the peers; ARGS go to benches/run.py
# make fuzz       run each fuzz target for FUZZ_SECONDS
# make headers    regenerate include/ after a change to the C API
# make install    with PREFIX, LIBDIR and DESTDIR; make uninstall undoes it

CARGO ?= cargo
PYTHON ?= python3
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
RELEASE := $(TARGET)/release

.PHONY: all demo test lint bench fuzz headers

all:
	$(CARGO) build --release --locked

demo: all
	$(CC) examples/demo.c -Iinclude -L"$(RELEASE)" -lshuntyard -o "$(TARGET)/demo"
	LD_LIBRARY_PATH="$(RELEASE)" "$(TARGET)/demo"

test: all $(TARGET)/venv-test/ready
	$(CARGO) test --locked
	$(call install_package,test)
	"$(TARGET)/venv-test/bin/python" -m pytest -q

lint: $(TARGET)/venv-lint/ready
	$(CARGO) fmt --check
	rustfmt --check --edition 2024 fuzz/targets/*.rs
	$(CARGO) clippy --locked --all-targets -- -D warnings
	$(CARGO) clippy --locked --no-default-features -- -D warnings
	$(CC) -fsyntax-only -std=c99 -Wall -Wextra -Werror -Iinclude examples/*.c
	$(CXX) -fsyntax-only -std=c++17 -Wall -Wextra -Werror -Iinclude benches/footprint.cpp benches/legacy.cpp
	"$(TARGET)/venv-lint/bin/ruff" format --check
	"$(TARGET)/venv-lint/bin/ruff" check
	"$(TARGET)/venv-lint/bin/mypy"

bench: all $(TARGET)/venv-bench/ready
	@tools/need libmuparser-dev
	$(call install_package,bench)
	"$(TARGET)/venv-bench/bin/python" benches/run.py $(ARGS)

# The copy that the last build generated.
headers: all
	cp "$$(dirname "$$(ls -t "$(RELEASE)"/build/shuntyard-*/out/shuntyard.h | head -n 1)")"/*.h include/

# One environment for each of the dependency groups in pyproject.toml.
$(TARGET)/venv-%/ready: pyproject.toml
	$(PYTHON) -m venv "$(@D)"
	"$(@D)/bin/pip" install --quiet --upgrade "pip>=25.1"
	"$(@D)/bin/pip" install --quiet --group $*
	touch "$@"

install_package = "$(TARGET)/venv-$(1)/bin/pip" install --quiet --force-reinstall --no-deps .
