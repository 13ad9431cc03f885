# Builds the downloads, runs the self-test in each as a user would get it, and attaches them to a draft release.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    name: Dependencies resolve to wheels
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m pip install uv
      - run: python installers/check_wheels.py

  build:
    strategy:
      fail-fast: false
      matrix:
        # A Linux build runs only where glibc is at least as new as the builder's, hence a fixed Ubuntu.
        os: [ubuntu-24.04, windows-latest, macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install Qt's system libraries
        if: runner.os == 'Linux'
        run: >
          sudo apt-get update && sudo apt-get install -y --no-install-recommends
          libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4
          libxcb-keysyms1 libxcb-shape0 libxcb-image0 libxcb-render-util0 fonts-dejavu-core xvfb xdotool openbox
      - name: Install NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --no-progress -y
      - name: Install the versions that the tests passed with
        shell: bash
        # numba's wheels for Intel Macs end before the tested release, so there it and what it bounds are left free.
        run: |
          if [ "${{ matrix.os }}" = macos-15-intel ]; then sed -i '' -E '/^(numba|llvmlite|numpy|scipy)==/d' constraints.txt; fi
          python -m pip install --constraint constraints.txt ".[installer,matlab]"
      - run: python installers/build.py --out dist

      - name: Unpack, self-test, analyse and export on Linux
        if: runner.os == 'Linux'
        run: python installers/check_build.py dist
      - name: Install and self-test on Windows
        if: runner.os == 'Windows'
        shell: pwsh
        # The windowed program reports a failure to start in a box, which nobody is there to close.
        timeout-minutes: 15
        run: |
          $setup = (Get-Item dist/*-setup.exe).FullName
          Start-Process $setup -Wait -ArgumentList "/S", "/D=$env:RUNNER_TEMP\app"
          & "$env:RUNNER_TEMP\app\phonomark.exe" self-test
          if ($LASTEXITCODE) { exit $LASTEXITCODE }
          exit (Start-Process "$env:RUNNER_TEMP\app\phonomark-window.exe" -ArgumentList self-test -Wait -PassThru).ExitCode
      - name: Mount and self-test on macOS
        if: runner.os == 'macOS'
        env:
          # Nobody is there to allow the microphone.
          PHONOMARK_AUDIO: "null"
        run: |
          hdiutil attach dist/*.dmg -mountpoint "$RUNNER_TEMP/image" -nobrowse -readonly
          plutil -extract NSMicrophoneUsageDescription raw "$RUNNER_TEMP/image/Phonomark.app/Contents/Info.plist"
          "$RUNNER_TEMP/image/Phonomark.app/Contents/MacOS/phonomark" self-test

      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.os }}
          path: dist/phonomark-*
          if-no-files-found: error

  draft:
    name: Draft the release
    if: github.ref_type == 'tag'
    needs: [wheels, build]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: downloads
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
        run: >
          gh release create "$GITHUB_REF_NAME" downloads/* --repo "$GITHUB_REPOSITORY" --draft
          --notes "These builds are unsigned. See docs/installing.md for how to open them, and CHANGELOG.md for what is new."
