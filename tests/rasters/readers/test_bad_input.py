"""Ordinary differences give the same scene, and faults give our own error."""

import random
import re
import struct

import numpy as np
import pytest
from products import C3, QUAD, T3

from helpers import ROOT, write_folder, write_raster
from polsar_toolbox.core.classifiers.model import Model
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files import text

SPELLINGS = {
    "CRLF": lambda s: s.replace("\n", "\r\n").encode(),
    "CR": lambda s: s.replace("\n", "\r").encode(),
    "mark": lambda s: s.encode("utf-8-sig"),
    "blank lines": lambda s: ("\n" + s.replace("\n", " \n\n")).encode(),
}
WITH_TEXT = ["PolSARpro T3", "PolSARpro C3", "DIMAP T3", "ENVI bil", "UAVSAR GRD", "BIOMASS with its table"]


def text_files(folder):
    return sorted(file for file in folder.rglob("*") if file.suffix in (".txt", ".hdr", ".dim", ".ann", ".xml"))


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("name", WITH_TEXT)
def test_text_in_any_spelling(tmp_path, name, spelling):
    source = QUAD[name](tmp_path)
    for file in text_files(tmp_path):
        file.write_bytes(SPELLINGS[spelling](file.read_text()))
    np.testing.assert_allclose(open_scene(source).canonical().read(), T3, atol=3e-6)


def test_a_header_in_utf_16_is_refused_by_its_encoding_and_xml_knows_its_own(tmp_path):
    folder = write_folder(tmp_path / "T3", T3, "T3")
    (folder / "config.txt").write_text((folder / "config.txt").read_text(), "utf-16")
    with pytest.raises(PolsarError, match="Save it as UTF-8"):
        open_scene(folder)
    document = QUAD["DIMAP T3"](tmp_path)
    document.write_text(re.sub(r"<\?xml.*?\?>", "", document.read_text()), "utf-16")
    np.testing.assert_allclose(open_scene(document).canonical().read(), T3, atol=3e-6)


@pytest.mark.parametrize("spell", [*SPELLINGS.values(), lambda s: s.encode("utf-16")])
def test_a_model_in_any_spelling(spell):
    original = (ROOT / "tests/formats/wishart_model_v1.json").read_text()
    assert Model.from_json(spell(original)).to_json() == Model.from_json(original).to_json()


@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("name", ["PolSARpro S2", "PolSARpro C3", "polsartools", "DIMAP T3", "UAVSAR MLC", "BIOMASS"])
def test_names_in_any_case(tmp_path, name, case):
    QUAD[name](tmp_path)
    for path in sorted(tmp_path.rglob("*"), reverse=True):
        path.rename(path.with_name(case(path.name)))
    np.testing.assert_allclose(open_scene(tmp_path).canonical().read(), T3, atol=3e-6)


def test_byte_order_float64_header_offset_short_header_name_and_mask(tmp_path):
    folder = write_folder(tmp_path, T3, "T3")
    header = (folder / "T22.bin.hdr").read_text().replace("type = 4", "type = 5").replace("order = 0", "order = 1")
    (folder / "T22.bin.hdr").unlink()
    (folder / "T22.hdr").write_text(header.replace("offset = 0", "offset = 7"))
    (folder / "T22.bin").write_bytes(bytes(7) + T3[5].astype(">f8").tobytes())
    (T3[0] > 0.1).astype("<f4").tofile(folder / "mask_valid_pixels.bin")
    np.testing.assert_array_equal(open_scene(folder / "config.txt").read(), np.where(T3[0] > 0.1, T3, np.nan))


def test_nothing_is_written_beside_the_input(run, tmp_path):
    folder = write_folder(tmp_path / "T3", T3, "T3")
    before = {file: file.stat().st_mtime_ns for file in [folder, *folder.iterdir()]}
    run("wisharthalpha", INPUT=folder / "T11.bin")
    assert {file: file.stat().st_mtime_ns for file in [folder, *folder.iterdir()]} == before


@pytest.mark.parametrize("no_data", [0, -9999])
def test_a_zero_off_diagonal_term_is_valid_whatever_the_no_data_value(tmp_path, no_data):
    planes = T3.copy()
    planes[1], planes[:, 0] = 0, no_data
    result = open_scene(write_raster(tmp_path / "p.tif", planes, "T3", no_data=no_data)).read()
    assert np.isnan(result[:, 0]).all() and (result[:, 1:] == planes[:, 1:]).all()


def rewrite(file, old, new):
    file.write_text(file.read_text().replace(old, new))


FAULTS = {
    r"lacks T23_imag\.bin, which a T3 matrix needs": lambda folder: (folder / "T23_imag.bin").unlink(),
    r"T22\.bin is cut short: it has 100 bytes.*need 480": lambda folder: (folder / "T22.bin").write_bytes(bytes(100)),
    r"T33\.bin is of another size": lambda folder: (folder / "T33.bin").write_bytes(bytes(999)),
    r"T33\.bin \(T33\) is of another size: 24 rows x 5": lambda folder: rewrite(
        folder / "T33.bin.hdr", "10\nlines = 12", "5\nlines = 24"
    ),
    r"holds 2 products.*C11\.bin.*T11\.bin": lambda folder: write_folder(folder, C3, "C3"),
    r"beyond the limits": lambda folder: rewrite(folder / "T11.bin.hdr", "= 12", "= 99999999999"),
    r"'lines' is 'twelve', not a number": lambda folder: rewrite(folder / "T11.bin.hdr", "= 12", "= twelve"),
    r"Nothing gives the size": lambda folder: [file.unlink() for file in text_files(folder)],
    r"no polarimetric product": lambda folder: [file.unlink() for file in folder.glob("*.bin")],
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_of_a_folder(run, tmp_path, message):
    FAULTS[message](write_folder(tmp_path / "T3", T3, "T3"))
    assert re.search(message, run.error("import", SOURCE=tmp_path / "T3"))


def test_an_element_file_chooses_between_two_products(tmp_path):
    write_folder(write_folder(tmp_path, T3, "T3"), 2 * C3, "C3")
    assert (open_scene(tmp_path / "T22.bin").read() == T3).all() and (
        open_scene(tmp_path / "C11.bin").read() == 2 * C3
    ).all()


def test_a_geotiff_that_is_cut_short(run, tmp_path):
    path = write_raster(tmp_path / "p.tif", np.tile(T3, (1, 20, 20)), "T3")
    whole = run("import", SOURCE=path)["OUTPUT"]
    with open(whole, "r+b") as file:
        file.truncate(1_000_000)
    assert whole in run.error("haalpha", INPUT=whole)


def test_xml_entities_and_oversized_metadata_are_refused(tmp_path, monkeypatch):
    document = QUAD["DIMAP T3"](tmp_path)
    rewrite(document, "<Dimap_Document>", '<!DOCTYPE d [<!ENTITY a "aa">]><Dimap_Document>&a;')
    with pytest.raises(PolsarError, match="declares entities"):
        open_scene(document)
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 100)
    with pytest.raises(PolsarError, match="larger than the limit"):
        open_scene(document)


WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"nan",
    b"2.5",
    b"9" * 30,
    b"{",
    b"}",
    b"=",
    b"\n",
    b"\0",
    b"\xff\xfe",
    b"..",
    b"/",
    b"null",
    b"[]",
    b'"',
    b"<",
]


def mutated(data, rng):
    if rng.random() < 0.1:
        return rng.choice([rng.randbytes(rng.randrange(200)), data[: rng.randrange(len(data))]])
    pieces = re.split(rb"([\w.+-]+)", data)
    for _ in range(rng.randint(1, 3)):
        pieces[rng.randrange(len(pieces))] = rng.choice([*WORDS, rng.randbytes(3), *rng.choices(pieces, k=8)])
    return b"".join(pieces)


@pytest.mark.parametrize("name", [*WITH_TEXT, "with map info"])
def test_any_bytes_give_a_scene_or_our_own_error(tmp_path, name):
    source = QUAD.get(name, QUAD["PolSARpro T3"])(tmp_path)
    files, rng, outcomes = text_files(tmp_path), random.Random(0), set()
    if name == "with map info":
        files = [source / "T11.bin.hdr"]
        rewrite(files[0], "bands", "map info = {UTM,1,1,0.0,0.0,1.0,1.0,30,North}\ngeo points = {1,1,52,5}\nbands")
    for _ in range(250):
        file = rng.choice([files[0], files[-1], rng.choice(files)])
        original = file.read_bytes()
        file.write_bytes(mutated(original, rng))
        try:
            scene = open_scene(source)
            outcomes.add(scene.read().ndim == 3 and bool(scene.summary()))
        except PolsarError:
            outcomes.add("refused")
        file.write_bytes(original)
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("model", sorted((ROOT / "tests/formats").glob("*_model_*.json")), ids=lambda path: path.stem)
def test_any_bytes_give_a_model_or_our_own_error(model):
    rng, outcomes = random.Random(0), set()
    for _ in range(500):
        try:
            read = Model.from_json(mutated(model.read_bytes(), rng))
            outcomes.add(len(read.legend) > 1 or read.classifier.method == "regression")
        except PolsarError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_stray_byte_in_a_comment_does_no_harm(tmp_path):
    header = write_folder(tmp_path, T3, "T3") / "T11.bin.hdr"
    header.write_bytes(header.read_bytes() + "description = {Forêt}\n".encode("cp1252"))
    assert (open_scene(tmp_path).read() == T3).all()


def test_a_compression_that_gdal_lacks_is_named(tmp_path):
    path = write_raster(tmp_path / "p.tif", T3, "T3")
    tag = struct.Struct("<HHIH")  # Compression, from none to JPEG 2000, which GDAL's libtiff never has
    path.write_bytes(path.read_bytes().replace(tag.pack(259, 3, 1, 1), tag.pack(259, 3, 1, 34712)))
    with pytest.raises(PolsarError, match="lacks the file's compression"):
        open_scene(path)
