"""Tell how a surface breaks the promises of an earlier one."""


def breaches(released, current):
    """List what went or changed, and the new arguments that old calls would lack."""
    found = list(_changes(released, current, ()))
    for function, old in released.get("arguments", {}).items():
        for name, words in current.get("arguments", {}).get(function, {}).items():
            if name not in old and words.endswith(", required"):
                found.append(f"arguments / {function} / {name}: is new and required")
    return found


def _changes(old, new, path):
    where = " / ".join(path)
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from _changes(value, new[key], (*path, key))
            else:
                yield f"{' / '.join((*path, key))}: is gone"
    elif isinstance(old, list) and isinstance(new, list) and path[-1] != "index":
        # A further level of an index is no addition: it changes how rows are found.
        if gone := [item for item in old if item not in new]:
            yield from (f"{where} / {item}: is gone" for item in gone)
        elif [item for item in new if item in old] != old:
            yield f"{where}: the order was {old}, and is {new}"
    elif old != new:
        yield f"{where}: was {old!r}, and is {new!r}"
