CARGO ?= cargo
NODE_MODULES := tests/browser/node_modules/.package-lock.json
VENV := target/venv
RELEASE_2_BIN ?= target/release-2/target/debug/active

# librdkafka's configure asks for a C++ compiler, though nothing built here is C++.
ifeq ($(shell command -v $(CXX)),)
export CXX := $(CC)
endif
# librdkafka ignores Cargo's profile and takes minutes to optimise, which the demo and tests do not need.
# CFLAGS would also do this, but Cargo would then build again whenever it is run without make.
DEV_CARGO := GNUMAKEFLAGS='--eval=%.o:CFLAGS+=-O0 --eval=%.o:CFLAGS+=-g0' $(CARGO)

# The system's OpenSSL is linked if there is one. OPENSSL=vendored builds one in regardless.
OPENSSL := $(shell CC='$(CC)' bash scripts/find-openssl)
ifeq ($(OPENSSL),vendored)
FLAGS := --locked --features vendored-openssl
else
FLAGS := --locked
$(foreach variable,$(OPENSSL),$(eval export $(variable)))
endif

.PHONY: help build install demo test test-kafka test-upgrade test-browser test-monitoring test-examples \
	test-peers test-deployment test-benches lint bench bench-kafka bench-scale bench-history fit experiments tools

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-16s %s\n", $$1, $$2 }' Makefile

build: tools ## Build target/release/active
	$(CARGO) build $(FLAGS) --release

install: tools ## Build active and put it in Cargo's bin folder
	$(CARGO) install $(FLAGS) --path .

# It uses the tests' lightly optimised build, so that a newcomer compiles everything only once.
demo: tools ## Watch New York harbour go through the worker. Pass flags in ARGS
	$(DEV_CARGO) run $(FLAGS) -- demo $(ARGS)

# Many tests wait for a timer or another process, so more of them run at once than there are cores.
test: tools ## Run the tests that need nothing else installed
	RUST_TEST_THREADS=$${RUST_TEST_THREADS:-$$(($$(getconf _NPROCESSORS_ONLN) + 2))} $(DEV_CARGO) test $(FLAGS)

test-kafka: tools ## Run the tests on Apache Kafka. Needs Java 17, Maven, kcat and Prometheus
	$(DEV_CARGO) test $(FLAGS) --test kafka

test-peers: tools $(VENV) ## Test the feed against real servers. Needs gpsd, mosquitto and Python 3.10
	PYTHON=$(abspath $(VENV))/bin/python $(DEV_CARGO) test $(FLAGS) --test peers

test-deployment: tools $(VENV) ## Check the systemd units and Kubernetes manifests. Needs systemd and Python 3.10
	$(DEV_CARGO) build $(FLAGS)
	PATH="$(abspath $(VENV))/bin:$$PATH" scripts/check-deployment

test-upgrade: tools $(RELEASE_2_BIN) ## Upgrade from release 2 on Apache Kafka. Builds it from git, or takes RELEASE_2_BIN=
	RELEASE_2_BIN=$(abspath $(RELEASE_2_BIN)) $(DEV_CARGO) test $(FLAGS) --test upgrade

test-browser: tools $(NODE_MODULES) ## Test the map. Needs Node.js 20, Chromium, nginx, Java 17 and Maven
	$(DEV_CARGO) build $(FLAGS)
	cd tests/browser && npm test && node --test --test-reporter=spec proxy.test.js

test-monitoring: tools ## Test the alerts and the dashboard. Needs Prometheus, curl and jq
	$(DEV_CARGO) build $(FLAGS)
	scripts/check-monitoring

test-examples: tools $(VENV) ## Run the examples. Needs Python 3.10
	$(DEV_CARGO) build $(FLAGS) --bins --examples
	PYTHON=$(abspath $(VENV))/bin/python scripts/check-examples

test-benches: tools ## Run each benchmark once at a tiny size. Needs Java 17 and Maven
	$(DEV_CARGO) test $(FLAGS) --bench '*'

lint: tools $(NODE_MODULES) $(VENV) ## Check formatting, lints and documentation. Needs shellcheck, Node.js 20 and Python 3.10
	$(CARGO) fmt --check
	$(DEV_CARGO) check $(FLAGS)
	$(DEV_CARGO) clippy $(FLAGS) --all-targets -- -D warnings
	$(DEV_CARGO) clippy $(FLAGS) --test kafka --test peers --test upgrade -- -D warnings
	$(CARGO) clippy --locked --no-default-features --lib --examples -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(DEV_CARGO) doc $(FLAGS) --no-deps --lib
	shellcheck .ci/run scripts/*
	cd tests/browser && npm run lint
	$(VENV)/bin/ruff check --no-cache examples tests/peers
	$(VENV)/bin/mypy --strict --cache-dir=$(VENV)/cache examples tests/peers

bench: tools ## Measure search and build, on the bundled data or on HISTORY= and LIVE=. PARTS= picks some
	$(CARGO) bench $(FLAGS) --bench search -- $(PARTS)

bench-kafka: tools ## Measure the worker on Apache Kafka
	$(CARGO) bench $(FLAGS) --bench stream -- $(PARTS)

bench-scale: tools ## Build and search 216M synthetic points. Needs 16 GB of disk
	$(CARGO) bench $(FLAGS) --bench search -- scale

bench-history: tools ## Hold a history at 100M points, then rebuild a small one 1,000 times. Needs 15 GB of disk
	$(CARGO) bench $(FLAGS) --bench stream -- bounded rebuilds

fit: tools ## Fit the forecast's weights on the bundled history, or on each of HISTORY=. Pass flags in ARGS
	$(CARGO) bench $(FLAGS) --bench fit -- $(HISTORY) $(ARGS)

experiments: tools ## Reproduce the paper's experiments
	$(CARGO) bench $(FLAGS) --bench search -- experiments

target/release-2/target/debug/active:
	mkdir -p target/release-2
	git archive -o target/release-2/source.tar 7571598
	cd target/release-2 && tar -xf source.tar && $(DEV_CARGO) build $(FLAGS) --target-dir target

$(NODE_MODULES): tests/browser/package-lock.json
	cd tests/browser && npm ci

$(VENV): examples/requirements.txt tests/peers/requirements.txt
	python3 -m venv $@ && $@/bin/pip install -q $(addprefix -r ,$^) jsonschema mypy ruff || { rm -rf $@; exit 1; }
	touch $@

# librdkafka, zlib and zstd are built from source and linked in.
tools:
	@need() { command -v "$$1" >/dev/null || { echo "$$1 is missing: install $$2" >&2; exit 1; }; }; \
	need $(CARGO) "Rust 1.95 or later, with rustup"; \
	need $(firstword $(CC)) "a C compiler, such as gcc or clang"; \
	need bash "bash, which configures librdkafka"
ifeq ($(OPENSSL),vendored)
	@perl -MFindBin -MIPC::Cmd -MFile::Compare -MFile::Copy -MTime::Piece -e 1 2>/dev/null || { \
		echo "Building OpenSSL needs Perl with its core modules: install perl (Debian) or perl-core (Fedora)," >&2; \
		echo "or use the system's OpenSSL: install libssl-dev (Debian) or openssl-devel (Fedora)" >&2; \
		exit 1; }
	@echo "OpenSSL will be built in. With libssl-dev or openssl-devel installed, a first build is minutes shorter." >&2
endif
