#!/usr/bin/env python3
"""The `labuncert` command, from a checkout."""

from labuncert.site.cli import main

if __name__ == "__main__":
    main()
