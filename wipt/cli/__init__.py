"""The command line. Exit status: 0 done, 1 infeasible, 2 bad input, 130 interrupted."""

import logging
import os
import sys
from collections.abc import Sequence

from wipt.cli.parser import COMMANDS, build_parser
from wipt.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    log, notes = logging.getLogger("wipt"), logging.StreamHandler()
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        return COMMANDS[options.command].run(options)
    except BrokenPipeError:  # as in `wipt solve --json | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"wipt: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("wipt: out of memory. Use fewer draws, or a lower --max-nodes.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        resumable = "" if options.command == "solve" else " Run the same command to resume."
        print(f"\nwipt: interrupted.{resumable}", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(notes)
