from uc.cli.printing import Destination


def new(destination: Destination) -> None:
    """Write a small working case to edit."""
    from cases.loading import BUNDLED, load

    load(BUNDLED / "example").save(destination)
    print(f"Wrote {destination}. Solve it with: uc solve {destination}")
