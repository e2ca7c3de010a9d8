"""One known scene, and writers that store it in each format, made from the formats' specifications."""

import itertools
import struct

import numpy as np
from osgeo import gdal

from helpers import write_folder, write_raster
from made_matrices import PAULI_FROM_LEXICOGRAPHIC, complex_noise, planes_of
from polsar_toolbox.core.matrices import BANDS, element_names
from polsar_toolbox.rasters.files.gdal_calls import checked

ROWS, COLUMNS = 12, 10
HH, HV, VH, VV = S2 = (complex_noise(4, ROWS, COLUMNS) * np.array([1, 0.3, 0.3, 0.8])[:, None, None]).astype(
    np.complex64
)
CHANNELS = dict(zip(BANDS["S2"], S2))
CROSS = (HV + VH) / 2


def outer(*vector):
    return np.einsum("irc,jrc->rcij", np.array(vector), np.conj(vector))


C = outer(HH, 2**0.5 * CROSS, VV)
C3, T3 = planes_of(C), planes_of(PAULI_FROM_LEXICOGRAPHIC @ C @ PAULI_FROM_LEXICOGRAPHIC.T)
C2 = planes_of(outer(VV, VH))
GCPS = [(r, c, 5 + c / 100 + r / 900, 52 - r / 100) for r in (0.5, 6, 11.5) for c in (0.5, 5, 9.5)]


def terms(**channels):
    pairs = itertools.combinations_with_replacement(channels, 2)
    return {a + b: (abs(channels[a]) ** 2 if a == b else channels[a] * channels[b].conj()) for a, b in pairs}


def envi(path, image, extra=""):
    image.astype(">f4").tofile(path.with_suffix(".img"))
    size = f"samples = {image.shape[1]}\nlines = {image.shape[0]}"
    path.with_suffix(".hdr").write_text(f"ENVI\n{size}\nbands = 1\ndata type = 4\nbyte order = 1\n{extra}")


def dimap_xml(bands, coding="", channels="HH HV VH VV", more=""):
    files = "".join(
        f'<Data_File><DATA_FILE_PATH href="p.data/{name}.hdr"/><BAND_INDEX>{i}</BAND_INDEX></Data_File>'
        for i, name in enumerate(bands)
    )
    infos = "".join(
        f"<Spectral_Band_Info><BAND_INDEX>{i}</BAND_INDEX><BAND_NAME>{name}</BAND_NAME>{coding}</Spectral_Band_Info>"
        for i, name in enumerate(bands)
    )
    virtual = "<BAND_INDEX>99</BAND_INDEX><BAND_NAME>Intensity_HH</BAND_NAME><VIRTUAL_BAND>true</VIRTUAL_BAND>"
    listed = "".join(f'<MDATTR name="mds{i}_tx_rx_polar">{c}</MDATTR>' for i, c in enumerate(channels.split(), 1))
    return (
        f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<Dimap_Document>\n'
        f"<Raster_Dimensions><NCOLS>{COLUMNS}</NCOLS><NROWS>{ROWS}</NROWS></Raster_Dimensions>\n"
        f"<Data_Access>{files}</Data_Access>\n{more}<Image_Interpretation>{infos}<Spectral_Band_Info>{virtual}</Spectral_Band_Info></Image_Interpretation>\n"
        f'<Dataset_Sources><MDElem name="Abstracted_Metadata">{listed}</MDElem></Dataset_Sources>\n</Dimap_Document>\n'
    )


def dimap(folder, bands, **options):
    (folder / "p.data/tie_point_grids").mkdir(parents=True)
    for name, image in bands.items():
        envi(folder / "p.data" / name, image)
    more = ""
    for index, (name, column) in enumerate((("longitude", 2), ("latitude", 3))):
        envi(folder / "p.data/tie_point_grids" / name, np.array(GCPS)[:, column].reshape(3, 3))
        number = f"<TIE_POINT_GRID_INDEX>{index}</TIE_POINT_GRID_INDEX>"
        more += (
            f'<Tie_Point_Grid_File><TIE_POINT_GRID_FILE_PATH href="p.data/tie_point_grids/{name}.hdr"/>'
            f"{number}</Tie_Point_Grid_File>"
            f"<Tie_Point_Grid_Info>{number}<TIE_POINT_GRID_NAME>{name}</TIE_POINT_GRID_NAME><OFFSET_X>0.5</OFFSET_X><OFFSET_Y>0.5</OFFSET_Y><STEP_X>4.5</STEP_X><STEP_Y>5.5</STEP_Y></Tie_Point_Grid_Info>\n"
        )
    (folder / "p.dim").write_text(dimap_xml(bands, more=more, **options))
    return folder / "p.dim"


def i_and_q(channels, pattern="{}_{}"):
    return {
        pattern.format(p, name): part
        for name, image in channels.items()
        for p, part in (("i", image.real), ("q", image.imag))
    }


def snap_geotiff(folder):
    """A plain GeoTIFF, with a new first directory that also has SNAP's tag."""
    path = write_raster(folder / "p.tif", T3, gcps=GCPS, epsg=4326)
    data, xml = bytearray(path.read_bytes()), dimap_xml(BANDS["T3"]).encode().ljust(4000) + b"\0\0"
    (start,) = struct.unpack_from("<I", data, 4)
    (count,) = struct.unpack_from("<H", data, start)
    entries = data[start + 2 : start + 2 + 12 * count] + struct.pack("<HHII", 65000, 2, len(xml), len(data))
    struct.pack_into("<I", data, 4, len(data) + len(xml))
    path.write_bytes(data + xml + struct.pack("<H", count + 1) + entries + bytes(4))
    return path


def hdf5(path, arrays, **attributes):
    """netCDF-4 is HDF5, and GDAL can write it. An array may come in a tuple with its unit."""
    with checked("", ""):
        dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
        groups = {"": dataset.GetRootGroup()}
        for key, text in attributes.items():
            groups[""].CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).Write(text)
        for name, values in arrays.items():
            values, unit = values if isinstance(values, tuple) else (values, "")
            values, (*parents, leaf), at = np.asarray(values), name.split("/"), ""
            for parent in parents:
                groups[f"{at}/{parent}"] = groups.get(f"{at}/{parent}") or groups[at].CreateGroup(parent)
                at += f"/{parent}"
            kinds = {"c": (gdal.GDT_CFloat32, "c8"), "u": (gdal.GDT_UInt16, "u2")}
            kind, dtype = kinds.get(values.dtype.kind, (gdal.GDT_Float64, "f8"))
            axes = [groups[at].CreateDimension(f"d{leaf}{i}", None, None, n) for i, n in enumerate(values.shape)]
            array = groups[at].CreateMDArray(leaf, axes, gdal.ExtendedDataType.Create(kind))
            if unit:
                array.SetUnit(unit)
            array.Write(values.astype(dtype).tobytes())
        del dataset, groups, axes, array
    return path


def nisar_grids(folder, kind, images, frequencies="A"):
    place = {
        "xCoordinates": 5e5 + 10 + 20 * np.arange(COLUMNS),
        "yCoordinates": 6e6 - 10 - 20 * np.arange(ROWS),
        "projection": 32631,
    }
    return hdf5(
        folder / "p.h5",
        {
            f"science/LSAR/{kind}/grids/frequency{frequency}/{name}": values * (index + 1 if name in images else 1)
            for index, frequency in enumerate(frequencies)
            for name, values in {**images, **place}.items()
        },
    )


def nisar_rslc(folder, images=CHANNELS):
    x, y = (np.stack([np.array(GCPS)[:, i].reshape(3, 3) + shift for shift in (1, 0)]) for i in (2, 3))
    cube = {"coordinateX": x, "coordinateY": y, "heightAboveEllipsoid": [-500, 0], "epsg": 4326}
    cube.update(zeroDopplerTime=[100, 105.5, 111], slantRange=[800, 809, 818])
    arrays = {f"metadata/geolocationGrid/{name}": values for name, values in cube.items()}
    arrays.update(
        {f"swaths/frequencyA/{n}": v for n, v in {**images, "slantRange": 800 + 2 * np.arange(COLUMNS)}.items()}
    )
    arrays["swaths/zeroDopplerTime"] = 100 + np.arange(ROWS)
    return hdf5(folder / "p.h5", {f"science/LSAR/RSLC/{name}": values for name, values in arrays.items()})


def uavsar(folder, kind):
    lines = [
        f"{kind}_pwr.{key} (x) = {value} ; a comment"
        for key, value in {
            "set_rows": ROWS,
            "set_cols": COLUMNS,
            "row_addr": 38.5,
            "col_addr": -122,
            "row_mult": -0.01,
            "col_mult": 0.02,
        }.items()
    ]
    for name, image in terms(HH=HH, HV=CROSS, VV=VV).items():
        image.tofile(folder / f"site_L090{name}_CX_01.{kind}")
        lines.append(f"{kind}{name} = site_L090{name}_CX_01.{kind} ; File Size")
    (folder / "site_L090_CX_01.ann").write_text("\n".join(lines) + "\n")
    return folder / "site_L090_CX_01.ann"


def biomass(folder, calibrated=False):
    factors = (2 + 0.1 * np.arange(ROWS)[:, None] + 0.3 * np.arange(COLUMNS)) if calibrated else 1
    (folder / "measurement").mkdir()
    for half, images in (("abs", abs(S2) / np.sqrt(factors)), ("phase", np.angle(S2))):
        items = {"PolarisationsSequence": "HH HV VH VV"}
        write_raster(
            folder / f"measurement/bio_s1_scs__1s_i_{half}.tiff", images.astype("f4"), gcps=GCPS, epsg=4326, items=items
        )
    if calibrated:
        (folder / "annotation").mkdir()
        rows, columns = np.array([-4, 6, 20]), np.array([-2, 14])
        table = {"radiometry/sigmaNought": 2 + 0.1 * rows[:, None] + 0.3 * columns}
        table.update(relativeAzimuthTimeRGC=2.5 + 0.5 * rows, slantRangeTimeRGC=0.005 + 1e-6 * columns)
        hdf5(folder / "annotation/bio_s1_scs__1s_lut.nc", table, referenceAzimuthTime="2025-06-01T10:00:00.000000")
        timing = {
            "firstSampleSlantRangeTime": 0.005,
            "rangeTimeInterval": 1e-6,
            "azimuthTimeInterval": 0.5,
            "firstLineAzimuthTime": "2025-06-01T10:00:02.500000",
        }
        tags = "".join(f"<{tag}>{value}</{tag}>" for tag, value in timing.items())
        (folder / "annotation/bio_s1_scs__1s_annot.xml").write_text(
            f"<mainAnnotation><mission>BIOMASS</mission><sarImage>{tags}</sarImage></mainAnnotation>"
        )
    return folder


def multiband_envi(folder, interleave):
    axes = {"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}[interleave]
    (folder / "p.dat").write_bytes(bytes(24) + T3.transpose(axes).astype(">f8").tobytes())
    (folder / "p.hdr").write_text(
        f"ENVI\nsamples = {COLUMNS}\nlines = {ROWS}\nbands = 9\nheader offset = 24\ndata type = 5\nbyte order = 1\n"
        f"interleave = {interleave}\nband names = {{\n" + ",\n".join(BANDS["T3"]) + "}\n"
    )
    return folder / "p.dat"


def element_tiffs(folder):
    return [write_raster(folder / f"{name}.tif", [plane]) for name, plane in zip(BANDS["C3"], C3)][3]


def by_polarimetric_interp(folder):
    """As GDAL's TerraSAR-X, RCM and ALOS drivers present their bands."""
    path = write_raster(folder / "p.tif", S2[::-1])
    with checked("", ""):
        dataset = gdal.Open(str(path), gdal.GA_Update)
        for index, name in enumerate(BANDS["S2"][::-1], 1):
            dataset.GetRasterBand(index).SetMetadataItem("POLARIMETRIC_INTERP", name)
        del dataset
    return path


K4 = outer(HH + VV, HH - VV, HV + VH, 1j * (HV - VH)) / 2
QUAD = {
    "PolSARpro S2": lambda folder: write_folder(folder / "S2", S2, "S2"),
    "PolSARpro T3": lambda folder: write_folder(folder / "T3", T3, "T3"),
    "PolSARpro C3": lambda folder: write_folder(folder / "C3", C3, "C3", headers=False),
    "PolSARpro T4": lambda folder: write_folder(folder / "T4", planes_of(K4), element_names("T", 4)),
    "PolSARpro C4": lambda folder: write_folder(folder / "C4", planes_of(outer(*S2)), element_names("C", 4)),
    "polsartools": element_tiffs,
    "DIMAP T3": lambda folder: dimap(
        folder,
        dict(zip(BANDS["T3"], (T3 - 1) / 4)),
        coding="<SCALING_FACTOR>4</SCALING_FACTOR><SCALING_OFFSET>1</SCALING_OFFSET>",
    ),
    "DIMAP i and q": lambda folder: dimap(folder, i_and_q(CHANNELS, "{}_IW1_{}_mst_01Jan2020")),
    "SNAP GeoTIFF": snap_geotiff,
    "named bands": lambda folder: write_raster(
        folder / "p.tif", T3[::-1].astype("f8"), [n.lower() for n in BANDS["T3"][::-1]]
    ),
    "named complex bands": lambda folder: write_raster(
        folder / "p.tif", C[(..., *np.triu_indices(3))].transpose(2, 0, 1), ["C11", "C12", "C13", "C22", "C23", "C33"]
    ),
    "ENVI bsq": lambda folder: multiband_envi(folder, "bsq"),
    "ENVI bil": lambda folder: multiband_envi(folder, "bil"),
    "ENVI bip": lambda folder: multiband_envi(folder, "bip"),
    "NISAR GCOV": lambda folder: nisar_grids(folder, "GCOV", terms(HH=HH, HV=CROSS, VV=VV)),
    "NISAR GCOV 4 x 4": lambda folder: nisar_grids(folder, "GCOV", terms(**CHANNELS)),
    "NISAR GSLC": lambda folder: nisar_grids(folder, "GSLC", CHANNELS),
    "NISAR RSLC": nisar_rslc,
    "UAVSAR MLC": lambda folder: uavsar(folder, "mlc"),
    "UAVSAR GRD": lambda folder: uavsar(folder, "grd"),
    "BIOMASS": biomass,
    "BIOMASS with its table": lambda folder: biomass(folder, calibrated=True),
    "POLARIMETRIC_INTERP": by_polarimetric_interp,
}
VH_FIRST = planes_of(outer(VH, VV))
DUAL = {
    "PolSARpro C2": lambda folder: write_folder(folder / "C2", C2, "C2", "pp2"),
    "DIMAP C2": lambda folder: dimap(folder, dict(zip(BANDS["C2"], C2)), channels="VH VV"),
    "older DIMAP C2": lambda folder: dimap(folder, dict(zip(BANDS["C2"], VH_FIRST)), channels="VH VV"),
    "DIMAP i and q": lambda folder: dimap(folder, i_and_q({"VH": VH, "VV": VV})),
    "NISAR GCOV": lambda folder: nisar_grids(folder, "GCOV", terms(VH=VH, VV=VV)),
    "named bands": lambda folder: write_raster(folder / "p.tif", [VH, VV], ("vh", "vv")),
}


def pairs_of_int16(path, image):
    with checked("", ""):
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), COLUMNS, ROWS, 2, gdal.GDT_Int16)
        dataset.WriteArray(np.array([image.real, image.imag]))
        del dataset
