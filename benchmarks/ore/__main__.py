"""Times ORE on a benchmark book and prints its figures as one line of JSON."""

import argparse
import json

from benchmarks import books
from benchmarks.ore.valuation import value
from benchmarks.ore.what_if import add_swap


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ore", description=__doc__)
    parser.add_argument("task", choices=("valuation", "what-if"), help="value the book cold, or add a swap to it warm")
    parser.add_argument("size", type=int, help="the number of swaps in the book")
    arguments = parser.parse_args()
    if arguments.size < 1:
        parser.error("the book needs at least one swap")
    request = books.request(arguments.size)
    figures = value(request) if arguments.task == "valuation" else add_swap(request, books.swap(arguments.size))
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
