"""How a sentence names a machine or a well. A name of the owner's stays as it is written."""


def machine_title(name: str, kind: str) -> str:
    return f"the {name}" if name == kind else name


def well_title(name: str, kind: str) -> str:
    """It follows "the"."""
    return f"{kind} well" if name == kind else f"{kind} well {name}"


def capital(text: str) -> str:
    """For a title that begins a sentence."""
    return text.replace("the ", "The ", 1) if text.startswith("the ") else text
