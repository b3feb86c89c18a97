import numpy as np
import pytest

import napari_mtem as mtem
from generated_letters import unseen_page, write_page
from napari_mtem.io.transcriptions import read_transcription

HEBREW, GREEK = "1 שָׁלוֹם [אב]\n2 עליכם", "αυτάρ\nεπεί"
PAGE = """<?xml version="1.0"?><pc:PcGts xmlns:pc="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">
<pc:Page><pc:ReadingOrder><pc:OrderedGroup><pc:RegionRefIndexed index="1" regionRef="a"/>
<pc:RegionRefIndexed index="0" regionRef="b"/></pc:OrderedGroup></pc:ReadingOrder>
<pc:TextRegion id="a"><pc:TextLine><pc:Word><pc:Glyph><pc:Coords points="10,20 30,20 30,60"/><pc:TextEquiv>
<pc:Unicode>ג</pc:Unicode></pc:TextEquiv></pc:Glyph><pc:TextEquiv><pc:Unicode>ג</pc:Unicode></pc:TextEquiv></pc:Word>
</pc:TextLine><pc:TextEquiv><pc:Unicode>again</pc:Unicode></pc:TextEquiv></pc:TextRegion>
<pc:TextRegion id="b"><pc:TextLine/><pc:TextLine><pc:TextEquiv><pc:Unicode>א &amp; ב</pc:Unicode></pc:TextEquiv>
</pc:TextLine></pc:TextRegion></pc:Page></pc:PcGts>"""


@pytest.mark.parametrize(
    ("text", "script", "encoding"),
    [
        *((HEBREW, "Hebrew", encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1255")),
        (GREEK, "Greek", "cp1253"),
        ("déjà\nvu", "other", "cp1252"),
    ],
)
def test_plain_text_is_read_as_windows_and_word_save_it(tmp_path, text, script, encoding):
    (tmp_path / "a.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_transcription(tmp_path / "a.txt", script).text == text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_page_is_read_in_its_reading_order(tmp_path, encoding):
    (tmp_path / "a.page").write_text(PAGE, encoding=encoding)
    assert read_transcription(tmp_path / "a.page", "Hebrew")[:2] == ("א & ב\nג\n", {6: (40, 20)})


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xml", b'<!DOCTYPE alto [<!ENTITY a SYSTEM "secret.txt">]><alto>&a;</alto>', "DOCTYPE"),
        ("a.xml", b"<alto><Layout>", "truncated"),
        ("a.xml", b"<TEI/>", "neither ALTO nor PAGE"),
        ("a.xml", b"<alto><TextLine><String CONTENT=''/></TextLine></alto>", "holds no text"),
        ("a.docx", b"PK\x03\x04", "Save it as plain text"),
        ("a.txt", b"a\0\0b", "binary"),
        ("a.txt", b"", "holds no text"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(mtem.MtemError, match=f"{name}: .*{cause}"):
        read_transcription(tmp_path / name, "Hebrew")


def test_alto_of_another_size_and_crop_gives_true_outlines(tmp_path):
    known, lines = unseen_page(1, most_lines=4), []
    for number, text in enumerate(known.text.splitlines(), 1):
        places = (np.array(known.pixel_of(number, rank)) / 2 + (900, 500) for rank in range(len(text)))
        glyphs = (
            f'<Glyph CONTENT="{each}" HPOS="{x - 6}" VPOS="{y - 15}" WIDTH="12" HEIGHT="30"/>'
            for each, (y, x) in zip(text, places, strict=True)
        )
        lines.append(f'<TextLine><String CONTENT="{text}">{"".join(glyphs)}</String></TextLine><TextLine/>')
    alto = f'<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#">{"".join(lines)}</alto>'
    (tmp_path / "leaf.xml").write_text(alto, encoding="utf-8")
    work = write_page(tmp_path / "leaf.png", known)
    work.import_text(tmp_path / "leaf.xml")
    assert np.mean(known.overlaps(work.letters()) > 0.8) > 0.85


def test_letters_from_alto_are_hints_and_none_counts_as_confirmed(tmp_path):
    known = unseen_page(1, most_lines=4)
    ink = known.ink.copy()
    row, column = known.pixel_of(2, 3)
    speck = row + 30, column + 150
    ink[speck[0] - 2 : speck[0] + 3, speck[1] - 2 : speck[1] + 3] = True
    lines = []
    for number, text in enumerate(known.text.splitlines(), 1):
        places = [known.pixel_of(number, rank) for rank in range(len(text))]
        if number == 2:
            places[3], places[9] = speck, places[11]
        glyphs = (
            f'<Glyph CONTENT="{each}" HPOS="{x - 6}" VPOS="{y - 15}" WIDTH="12" HEIGHT="30"/>'
            for each, (y, x) in zip(text, places, strict=True)
        )
        lines.append(f'<TextLine><String CONTENT="{text}">{"".join(glyphs)}</String></TextLine>')
    (tmp_path / "leaf.xml").write_text(f"<alto>{''.join(lines)}</alto>", encoding="utf-8")
    work = write_page(tmp_path / "leaf.png", known._replace(ink=ink))
    work.import_text(tmp_path / "leaf.xml")
    assert {tie.kind for tie in work._work.decisions.letters.ties} == {"hint"}
    assert all(glyph.confidence < 1 for glyph in work._work.lettering().glyphs)
    assert known.overlaps(work.letters())[len(known.lines[0]) :][[3, 9]].min() > 0.7


def page_file(tmp_path, body):
    namespace = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"
    (tmp_path / "a.xml").write_text(f'<PcGts xmlns="{namespace}"><Page>{body}</Page></PcGts>', encoding="utf-8")
    return read_transcription(tmp_path / "a.xml", "Hebrew").text.split()


def equivalent(text, index=None):
    return f"<TextEquiv{'' if index is None else f' index={str(index)!r}'}><Unicode>{text}</Unicode></TextEquiv>"


def test_in_page_the_reading_with_the_lowest_index_is_the_text(tmp_path):
    line = f"<TextLine>{equivalent('גד', 2)}{equivalent('אב', 1)}</TextLine>"
    assert page_file(tmp_path, f'<TextRegion id="a">{line}</TextRegion>') == ["אב"]


def test_in_page_groups_nest_and_a_region_may_hold_its_own_text(tmp_path):
    order = (
        '<ReadingOrder><OrderedGroup><RegionRefIndexed index="1" regionRef="a"/><OrderedGroupIndexed index="0">'
        '<RegionRefIndexed index="1" regionRef="b"/><RegionRefIndexed index="0" regionRef="c"/>'
        "</OrderedGroupIndexed></OrderedGroup></ReadingOrder>"
    )
    texts = {"a": "הו", "b": "גד", "c": "אב"}
    regions = "".join(f'<TextRegion id="{name}">{equivalent(text)}</TextRegion>' for name, text in texts.items())
    assert page_file(tmp_path, order + regions) == ["אב", "גד", "הו"]


def test_alto_is_read_in_its_reading_order(tmp_path):
    order = '<ReadingOrder><OrderedGroup><ElementRef REF="b"/><ElementRef REF="a"/></OrderedGroup></ReadingOrder>'
    texts = {"a": "גד", "b": "אב"}
    blocks = "".join(
        f'<TextBlock ID="{n}"><TextLine><String CONTENT="{t}"/></TextLine></TextBlock>' for n, t in texts.items()
    )
    (tmp_path / "a.xml").write_text(f"<alto>{order}<Layout>{blocks}</Layout></alto>", encoding="utf-8")
    assert read_transcription(tmp_path / "a.xml", "Hebrew").text.split() == ["אב", "גד"]


def test_baselines_say_where_lines_are_whatever_their_order(tmp_path):
    known = unseen_page(1, most_lines=4)
    lines = []
    for number in (3, 1, 4, 2):
        ends = [known.pixel_of(number, rank)[::-1] for rank in (-1, 0)]
        baseline = " ".join(str(each) for end in ends for each in end)
        lines.append(f'<TextLine BASELINE="{baseline}"><String CONTENT="{known.text.split()[number - 1]}"/></TextLine>')
    height, width = known.ink.shape
    alto = f'<alto><Layout><Page WIDTH="{width}" HEIGHT="{height}">{"".join(lines)}</Page></Layout></alto>'
    (tmp_path / "leaf.xml").write_text(alto, encoding="utf-8")
    work = write_page(tmp_path / "leaf.png", known)
    work.import_text(tmp_path / "leaf.xml")
    by_text = {"".join(glyph.character for glyph in line): line for line in work._work.lettering().lines.values()}
    letters = [glyph.as_letter() for text in known.text.split() for glyph in by_text[text]]
    assert np.mean(known.overlaps(letters) > 0.8) > 0.85
