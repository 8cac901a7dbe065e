"""Small assessment files, written here from plain sums."""

import struct

import numpy as np


class R:
    """An R object with attributes. Without content it is an S4 object."""

    def __init__(self, content=None, **attributes):
        self.content, self.attributes = (
            content,
            {n.strip("_").replace("_", "."): v for n, v in attributes.items()},
        )


def _ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def _chars(text):
    return _ints(0x8009, len(text.encode())) + text.encode()


def _tagged(items):
    return b"".join(
        _ints(0x402, 1) + _chars(name) + serialised(value) for name, value in items.items()
    ) + _ints(254)


def serialised(value):
    if isinstance(value, bytes):
        return value
    if isinstance(value, dict):
        value = R(list(value.values()), names=tuple(value))
    content, attributes = (value.content, value.attributes) if isinstance(value, R) else (value, {})
    content = (content,) if isinstance(content, str) else content
    if content is None:
        kind, body = 25, b""
    elif isinstance(content, tuple):
        kind, body = 16, _ints(len(content)) + b"".join(map(_chars, content))
    elif isinstance(content, list):
        kind, body = 19, _ints(len(content)) + b"".join(map(serialised, content))
    else:
        kind, code = (13, ">i4") if content.dtype.kind == "i" else (14, ">f8")
        body = _ints(content.size) + content.astype(code).tobytes("F")
    return _ints(kind | 0x200 * bool(attributes)) + body + (_tagged(attributes) if attributes else b"")


HEAD = b"X\n" + _ints(2, 0x40000, 0x20300)


def rds(value):
    return HEAD + serialised(value)


def workspace(**objects):
    return b"RDX2\n" + HEAD + _tagged(objects)


def slots(sexes=1):
    """Over (age, year, sex): five ages and twelve years."""
    rng, shape = np.random.default_rng(1), (5, 12, sexes)
    age, sex = np.arange(5)[:, None, None], np.arange(sexes)
    found = {"m": 0.2 + 0.1 * sex, "mat": np.clip(age / (3 - sex), 0, 1), "stock.wt": (1 + age) / (2 + sex)}
    found |= {
        "harvest": rng.uniform(0.2, 0.5, (12, 1)) * (age + 1 + sex) / 5,
        "m.spwn": 0.25,
        "harvest.spwn": 0.1,
    }
    found["stock.n"] = rng.lognormal(7 - 0.5 * age, 0.3, shape)
    z = found["m"] + found["harvest"]
    found["catch.n"] = found["stock.n"] * found["harvest"] / z * (1 - np.exp(-z))
    found |= {
        "landings.n": found["catch.n"] * (age + 6) / 10,
        "discards.n": found["catch.n"] * (4 - age) / 10,
    }
    found |= {"catch.wt": 1.1 * found["stock.wt"], "landings.wt": 1.2 * found["stock.wt"]}
    return {name: np.broadcast_to(np.array(v, float), shape) for name, v in found.items()}


def fl_stock(values, first_age=2, harvest="f", plus_group=True, further=(1, 1, 1)):
    def quant(name, v):
        v = np.ascontiguousarray(np.broadcast_to(v[..., None, None, None], (*v.shape, *further)))
        v = v * (1 + np.arange(further[2]) / 100)
        labels = [
            np.arange(5) + first_age,
            np.arange(12) + 1990,
            ["F", "M"][: v.shape[2]],
            *map(range, further),
        ]
        names = R(
            [tuple(map(str, own)) for own in labels], names=("age", "year", "unit", "season", "area", "iter")
        )
        unit = harvest if name == "harvest" else {"n": "1000", "wt": "kg"}.get(name.split(".")[-1], "")
        return R(v, dim=np.array(v.shape), dimnames=names, units=unit, class_="FLQuant")

    limits = np.array([first_age + 4 if plus_group else np.nan, first_age + 1, first_age + 3])
    stock = R(range=R(limits, names=("plusgroup", "minfbar", "maxfbar")), name="", class_="FLStock")
    stock.attributes |= {name: quant(name, v) for name, v in values.items()}
    return stock
