"""Times ORE on a benchmark book and prints its figures as one line of JSON."""

import argparse
import json
import sys

from benchmarks import books, currency_books
from benchmarks.ore.bermudan import value_bermudan
from benchmarks.ore.currencies import value_in_currencies
from benchmarks.ore.file_prices import price_files
from benchmarks.ore.funding import value_funding
from benchmarks.ore.valuation import value
from benchmarks.ore.what_if import add_swap


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ore", description=__doc__)
    tasks = parser.add_subparsers(dest="task", required=True)
    for task, purpose in (
        ("valuation", "value a book cold"),
        ("what-if", "add a swap to a book, warm"),
        ("currencies", "value a book in several currencies cold"),
    ):
        tasks.add_parser(task, help=purpose).add_argument("size", type=int, help="the number of trades in the book")
    bermudan = tasks.add_parser("bermudan", help="value a Bermudan swaption alone, warm")
    bermudan.add_argument("number", type=int, help="which of the benchmark Bermudans")
    tasks.add_parser("files", help="price the trades that benchmarks.ore.trade_files writes to standard input")
    tasks.add_parser("funding", help="value the request that benchmarks.ore.adjustments writes to standard input")
    arguments = parser.parse_args()

    figures: books.Json
    if arguments.task == "files":
        figures = price_files(**json.load(sys.stdin))
    elif arguments.task == "funding":
        figures = value_funding(**json.load(sys.stdin))
    elif arguments.task == "bermudan":
        figures = value_bermudan(books.request(0), books.bermudan(arguments.number))
    elif arguments.size < 1:
        parser.error("the book needs at least one trade")
    elif arguments.task == "valuation":
        figures = value(books.request(arguments.size))
    elif arguments.task == "currencies":
        figures = value_in_currencies(currency_books.request(arguments.size, currency_books.COMPARED_WITH_ORE))
    else:
        figures = add_swap(books.request(arguments.size), books.swap(arguments.size))
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
