"""How often `ates discover` is right, on made-up plants: `python -m benchmarks.discovery`."""

from tests.support.point_names import PLANTS, score


def main() -> None:
    for as_log in (True, False):
        totals = [0, 0, 0]
        print("As a log" if as_log else "As a server, by names and units alone")
        for plant in PLANTS:
            right, wrong, left = scores = score(plant, as_log=as_log)
            totals = [total + len(own) for total, own in zip(totals, scores, strict=True)]
            print(
                f"  {plant}: {len(right)} right; wrong: {wrong or 'none'}; open: {left or 'none'}"
            )
        print("  {} right, {} wrong, {} left open".format(*totals))


if __name__ == "__main__":
    main()
