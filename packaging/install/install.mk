# The rules of `make install` and `make uninstall`, for ELF systems with GNU or LLVM binutils.
#
# The shared library that Cargo builds has no soname, so that programs can run straight from the build folder. An
# installed library needs a soname, so it is linked again here. Both it and the installed static library are made
# from the object file that packaging/library/seal extracts from Cargo's archive.

PREFIX ?= /usr/local
LIBDIR ?= lib
libdir := $(if $(filter /%,$(firstword $(LIBDIR))),$(LIBDIR),$(PREFIX)/$(LIBDIR))
lib := $(DESTDIR)$(libdir)
root := $(DESTDIR)$(PREFIX)
doc := $(root)/share/doc/shuntyard

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# New releases only add to the ABI, so the soname does not change with the version.
SONAME := libshuntyard.so.0
STAGE := $(TARGET)/stage
HEADERS := shuntyard.h shuntyard.hpp shuntyard_legacy.h
PC_FILES := shuntyard.pc shuntyard-core.pc
CMAKE_FILES := shuntyardConfig.cmake shuntyardConfigVersion.cmake

.PHONY: install uninstall

# This rule lists its source files, so that `sudo make install` after `make` has nothing to rebuild and does not
# need Cargo.
$(STAGE)/ready: Cargo.toml Cargo.lock build.rs $(addprefix packaging/library/,core notices seal) $(shell find src packaging/build_script -type f)
	$(MAKE) --no-print-directory library
	packaging/library/seal "$(RELEASE)/libshuntyard.a" "$(STAGE)"
	CARGO="$(CARGO)" packaging/library/core $(HOST) "$(STAGE)/core"
	cp "$(RELEASE)/shunt" "$(STAGE)"
	CARGO="$(CARGO)" packaging/library/notices $(HOST) c-library,cli >"$(STAGE)/THIRD-PARTY-NOTICES"
	@# Ask rustc which system libraries are needed. Drop libc and libgcc, because the C compiler adds the right ones
	@# itself, even in a fully static link.
	rustc --crate-type staticlib --print native-static-libs="$(STAGE)/static-libs" \
		-o "$(STAGE)/empty.a" - </dev/null
	sed -i -E 's/-l(gcc_s|c)( |$$)//g' "$(STAGE)/static-libs"
	$(CC) $(LDFLAGS) -shared -Wl,-soname,$(SONAME),--gc-sections,--as-needed,-z,nodelete,-z,now \
		"$(STAGE)/shuntyard.o" $$(cat "$(STAGE)/static-libs") -o "$(STAGE)/libshuntyard.so"
	touch "$@"

# This command fills in the pkg-config and CMake templates. In a .pc file it escapes spaces with a backslash, and
# writes a libdir under the prefix in terms of the `prefix` variable.
configure = sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(libdir)|; s|^libdir=$(PREFIX)/|libdir=$${prefix}/|' \
	-e '/^[a-z]*=/s| |\\ |g; s|@VERSION@|$(VERSION)|; s|@SHARED@|libshuntyard.so.$(VERSION)|; s|@CORE_LIBS@||' \
	-e 's|@TRIM@|-Wl,--gc-sections|; s|@HIDE@|ON|' \
	-e "s|@SONAME@|$(SONAME)|; s|@STATIC_LIBS@|$$(cat "$(STAGE)/static-libs")|" \
	-e "s|@POINTER_SIZE@|$$(echo __SIZEOF_POINTER__ | $(CC) -E -P - | tr -dc 0-9)|" \
	-e "s|@LIB_TO_INCLUDE@|$$(realpath -m --relative-to="$(lib)" "$(root)/include")|"

install: $(STAGE)/ready
	install -d "$(root)/bin" "$(root)/include" "$(lib)/pkgconfig" "$(lib)/cmake/shuntyard" "$(doc)"
	install -m 644 LICENSE-* "$(STAGE)/THIRD-PARTY-NOTICES" "$(doc)"
	install -m 755 "$(STAGE)/shunt" "$(root)/bin"
	install -m 644 $(HEADERS:%=include/%) "$(root)/include"
	install -m 644 "$(STAGE)/libshuntyard.a" "$(STAGE)/core/libshuntyard_core.a" "$(lib)"
	install -m 755 "$(STAGE)/libshuntyard.so" "$(lib)/libshuntyard.so.$(VERSION)"
	ln -sf libshuntyard.so.$(VERSION) "$(lib)/$(SONAME)"
	ln -sf $(SONAME) "$(lib)/libshuntyard.so"
	for file in $(PC_FILES); do \
		$(configure) packaging/install/$$file.in | install -m 644 /dev/stdin "$(lib)/pkgconfig/$$file"; \
	done
	for file in $(CMAKE_FILES); do \
		$(configure) packaging/cmake/$$file.in | install -m 644 /dev/stdin "$(lib)/cmake/shuntyard/$$file"; \
	done

uninstall:
	$(RM) "$(root)/bin/shunt" $(foreach file,$(HEADERS),"$(root)/include/$(file)")
	$(RM) $(foreach file,libshuntyard.a libshuntyard_core.a libshuntyard.so $(SONAME) libshuntyard.so.$(VERSION),"$(lib)/$(file)")
	$(RM) $(foreach file,$(PC_FILES),"$(lib)/pkgconfig/$(file)") $(foreach file,$(CMAKE_FILES),"$(lib)/cmake/shuntyard/$(file)")
	$(RM) $(foreach file,$(wildcard LICENSE-*) THIRD-PARTY-NOTICES,"$(doc)/$(file)")
	for folder in "$(lib)/cmake/shuntyard" "$(doc)"; do if [ -d "$$folder" ]; then rmdir "$$folder"; fi; done
