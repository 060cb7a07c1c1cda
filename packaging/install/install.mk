# Installation, for ELF systems with GNU binutils or LLVM's.
#
# Cargo's shared library has no soname, so that programs run straight from the build folder. Both
# installed libraries are therefore made from the one object that `seal` cuts out of Cargo's archive.

PREFIX ?= /usr/local
LIBDIR ?= lib
libdir := $(if $(filter /%,$(firstword $(LIBDIR))),$(LIBDIR),$(PREFIX)/$(LIBDIR))
lib := $(DESTDIR)$(libdir)
root := $(DESTDIR)$(PREFIX)
doc := $(root)/share/doc/shuntyard

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The ABI only ever grows, so this does not follow the version.
SONAME := libshuntyard.so.0
STAGE := $(TARGET)/stage
HEADERS := shuntyard.h shuntyard.hpp shuntyard_legacy.h
PC_FILES := shuntyard.pc shuntyard-core.pc
CMAKE_FILES := shuntyardConfig.cmake shuntyardConfigVersion.cmake

.PHONY: install uninstall

# This rule names its sources, so that `sudo make install` after `make` does not need Cargo.
$(STAGE)/ready: Cargo.toml Cargo.lock build.rs $(addprefix packaging/library/,core notices seal) $(shell find src packaging/build_script -type f)
	$(MAKE) --no-print-directory library
	packaging/library/seal "$(RELEASE)/libshuntyard.a" "$(STAGE)"
	CARGO="$(CARGO)" packaging/library/core $(HOST) "$(STAGE)/core"
	cp "$(RELEASE)/shunt" "$(STAGE)"
	CARGO="$(CARGO)" packaging/library/notices $(HOST) c-library,cli >"$(STAGE)/THIRD-PARTY-NOTICES"
	@# The C compiler adds libc and libgcc itself, in the right form for a fully static link too.
	rustc --crate-type staticlib --print native-static-libs="$(STAGE)/static-libs" \
		-o "$(STAGE)/empty.a" - </dev/null
	sed -i -E 's/-l(gcc_s|c)( |$$)//g' "$(STAGE)/static-libs"
	$(CC) $(LDFLAGS) -shared -Wl,-soname,$(SONAME),--gc-sections,--as-needed,-z,nodelete,-z,now \
		"$(STAGE)/shuntyard.o" $$(cat "$(STAGE)/static-libs") -o "$(STAGE)/libshuntyard.so"
	touch "$@"

# In the .pc file a space takes a backslash, and a libdir beneath the prefix follows it.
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
