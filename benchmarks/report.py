"""Tables in Markdown, as the docs hold them."""


def print_table(title, header, rows):
    table = [[str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    print(f"\n### {title}\n")
    for row in table:
        print("|", " | ".join(map(str.ljust, row, widths)), "|", flush=True)


def megabytes(size):
    return f"{size / 1e6:,.0f}"


def verdict(figure, target, unit=""):
    """How `figure` stands against a `target` that it should not pass."""
    return f"≤ {target:g}{unit}: {'met' if figure <= target else 'MISSED'}"


def at_least(figure, target):
    """How `figure` stands against a `target` that it should reach."""
    return f"≥ {target:g}: {'met' if figure >= target else 'MISSED'}"
