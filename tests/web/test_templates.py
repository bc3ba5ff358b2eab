"""Templates against Jinja2, which Home Assistant uses. Each must light the same LEDs as the words that Jinja2 makes."""

import json

import jinja2

VALUES = {
    "t": 21.46,
    "n": 7,
    "text": "19.5",
    "name": "café nord",
    "open": True,
    "buses": [{"line": "7", "minutes": 12}, {"line": "N2", "minutes": 0}, {"line": "140", "minutes": 5}],
    "menu": {"tea": 2, "cake": 3.5},
}
TEMPLATES = [
    "{{ t }} {{ t | round(1) }} {{ t | int }} {{ (t * 9 / 5 + 32) | round(2) }} {{ -t | abs }}",
    "{{ n / 2 }} {{ n // 2 }} {{ n % 4 }} {{ n ** 2 }} {{ text | float + 1 }}",
    "{{ '%.1f' | format(t) }} {{ '%03d' | format(n) }} {{ '{:.1f}'.format(t) }}",
    "{{ name | title }} {{ name.upper() }} {{ name[:4] }} {{ name.split(' ')[1] }} {{ name | replace('n', 'N') }}",
    "{{ open }} {{ 'yes' if open and n > 5 else 'no' }} {{ 'nord' in name }} {{ gone | default('-') }}",
    "{% for bus in buses | sort(attribute='minutes') %}{{ loop.index }}:{{ bus.line }} {% endfor %}",
    "{{ buses | selectattr('minutes', 'gt', 0) | map(attribute='line') | join(', ') }} {{ buses | length }}",
    "{% for item, price in menu.items() %}\n  {% if price > 1 %}\n{{ item }} {{ price }}\n  {% endif %}\n{% endfor %}",
    "{% set late = buses | map(attribute='minutes') | max %}{{ late ~ ' min' }} {{ buses[-1]['line'] }}",
]


def test_templates_give_the_words_that_jinja2_gives(sign):
    jinja = jinja2.Environment(trim_blocks=True, lstrip_blocks=True)
    expected = [jinja.from_string(source).render(VALUES).strip("\n") for source in TEMPLATES]
    (sign.scratch / "values.json").write_text(json.dumps(VALUES))

    def pictures(key, sources):
        playlist, out = sign.scratch / f"{key}.toml", sign.scratch / key
        playlist.write_text("".join(f"[[slide]]\nfont = '5x8'\n{key} = {json.dumps(text)}\n" for text in sources))
        sign.run("play", playlist, "--preview", out, "--size=256x16", "--values", sign.scratch / "values.json")
        return [path.read_bytes() for path in sorted(out.iterdir())]

    ours, theirs = pictures("template", TEMPLATES), pictures("text", expected)
    assert len(set(theirs)) == len(TEMPLATES)
    assert [words for words, one, other in zip(expected, ours, theirs, strict=True) if one != other] == []
