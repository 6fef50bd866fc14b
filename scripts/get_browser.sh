#!/bin/sh
# Make sure that the tests have a browser: get_browser.sh PLAYWRIGHT_NAME DEBIAN_PACKAGE OTHER_NAME
command -v "$2" || command -v "$3" || playwright install "$1" || {
  # Playwright's download can be out of reach where a package mirror is not.
  [ "$(id -u)" = 0 ] && apt-get update -qq &&
    apt-get install -y -qq --no-install-recommends "$2" fonts-dejavu-core
} || {
  echo "Could not get $1 for the tests. Install $2, and run make again." >&2
  exit 1
}
