.PHONY: lint-portable

# Windows and macOS cannot run here, so their types are checked and their wheels are resolved.
lint-portable: .venv/.test .venv/.lint
	$(BIN)/mypy --strict --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --strict --platform darwin --cache-dir .mypy_cache/darwin
	scripts/wheels.sh
