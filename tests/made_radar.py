"""A small Sentinel-1 product over a known Earth. Its geometry is solved with SciPy and OSR, not by our code."""

import datetime
import functools
import zipfile

import numpy as np
from made_flight import HEIGHT, Flight
from osgeo import osr
from safe_products import write_image

from helpers import write_raster
from polsar_toolbox.rasters.files.gdal_calls import checked

LIGHT = 299_792_458.0
EPOCH = datetime.datetime(2024, 5, 31, 23, 59, 59, 500_000)  # so that the image runs past midnight
LINE_SECONDS, SAMPLING_RATE, NEAR_RANGE = 0.002, 6e7, 850_000.0
RANGE_STEP = LIGHT / 2 / SAMPLING_RATE
BURST_LINES, BURST_STRIDE, BURSTS, SAMPLES, SWATH_STRIDE, SWATH_DELAY = 60, 48, 3, 400, 360, 17
VALID_LINES, VALID_SAMPLES = range(3, 57), range(10, 390)
GROUND_STEP = 10.0


@functools.cache
def transformation(source, target):
    with checked("", ""):
        systems = osr.SpatialReference(), osr.SpatialReference()
        for system, epsg in zip(systems, (source, target)):
            system.ImportFromEPSG(epsg)
            system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        return osr.CoordinateTransformation(*systems)


def transformed(points, source, target):
    points = np.asarray(points, float)
    moved = transformation(source, target).TransformPoints(points.reshape(-1, points.shape[-1]).tolist())
    return np.array(moved)[:, : points.shape[-1]].reshape(points.shape)


def clock(seconds):
    return (EPOCH + datetime.timedelta(seconds=float(seconds))).isoformat(timespec="microseconds")


def tags(**children):
    def text(value):
        return " ".join(map(str, value)) if isinstance(value, (list, range, np.ndarray)) else value

    return "".join(f"<{name}>{text(value)}</{name}>" for name, value in children.items())


def gain(swath, channel, row, column):
    """The calibration table, which is linear."""
    return 300 + 20 * swath + 10 * (channel[0] != channel[1]) + 0.02 * row + 0.05 * column


def noise(swath, burst, line, column):
    """In squared digital numbers."""
    return (200 + 100 * swath + 40 * burst + 0.1 * column) * (1 + line / 200)


class MadeSafe:
    """SLC has two swaths of three bursts, and GRD 150 x 200 pixels. `pixels(swath, channel, shape)` gives each TIFF."""

    def __init__(self, folder, pixels, kind="SLC", channels=("VV", "VH"), flight=None, version="003.61", options=()):
        self.kind, self.flight, self.channels = kind, flight or Flight(), channels
        self.folder = folder / f"S1C_IW_{kind}__1SDV_20240531T235959_ABCD.SAFE"
        (self.folder / "annotation/calibration").mkdir(parents=True)
        self.shape = (BURSTS * BURST_LINES, SAMPLES) if kind == "SLC" else (150, 200)
        self.swaths = ("IW1", "IW2") if kind == "SLC" else ("IW",)
        listed = "".join(tags(swath=s) for s in self.swaths) + "".join(
            tags(transmitterReceiverPolarisation=c) for c in channels
        )
        about = f'<software name="Sentinel-1 IPF" version="{version}"/>{tags(mode="IW", productType=kind)}{listed}'
        (self.folder / "manifest.safe").write_text(tags(XFDU=about))
        for index, swath in enumerate(self.swaths):
            annotation = self._annotation(index)
            for channel in channels:
                self.file(swath, channel).write_text(annotation)
                self.file(swath, channel, "calibration").write_text(self._calibration(index, channel))
                self.file(swath, channel, "noise").write_text(self._noise(index))
                image = np.broadcast_to(pixels(index, channel, self.shape), self.shape)
                write_image(
                    self.file(swath, channel, "measurement"), self.shape, [(0, 0, image)], kind == "SLC", options
                )

    def file(self, swath, channel, role="annotation"):
        stem = f"s1c-{swath}-{self.kind}-{channel}-20240531t235959-001".lower()
        place = {"annotation": f"annotation/{stem}.xml", "measurement": f"measurement/{stem}.tiff"}
        return self.folder / place.get(role, f"annotation/calibration/{role}-{stem}.xml")

    def zipped(self, method=zipfile.ZIP_DEFLATED, within=""):
        path = self.folder.with_suffix(".zip")
        with zipfile.ZipFile(path, "w", method) as archive:
            for file in sorted(self.folder.rglob("*.*")):
                archive.write(file, within + file.relative_to(self.folder.parent).as_posix())
        return path

    def line_time(self, swath, row):
        burst, line = divmod(row, BURST_LINES) if self.kind == "SLC" else (0, row)
        return (SWATH_DELAY * swath + BURST_STRIDE * burst + line) * LINE_SECONDS

    def range(self, swath, column):
        if self.kind == "SLC":
            return NEAR_RANGE + (SWATH_STRIDE * swath + column) * RANGE_STEP
        return NEAR_RANGE + 0.58 * GROUND_STEP * column + 5e-7 * (GROUND_STEP * column) ** 2

    def zero_doppler(self, swath, row, column):
        """Lines are timed at a range 50 km farther."""
        return self.line_time(swath, row) + (self.range(swath, column) - NEAR_RANGE - 50_000) / LIGHT

    def place(self, swath, row, column, height=HEIGHT):
        return self.flight.ground(self.zero_doppler(swath, row, column), self.range(swath, column), height)

    def _tie_point(self, swath, row, column):
        longitude, latitude = self.place(swath, row, column)
        time, delay = clock(self.zero_doppler(swath, row, column)), 2 * self.range(swath, column) / LIGHT
        about = tags(azimuthTime=time, slantRangeTime=delay, line=row, pixel=column, height=HEIGHT)
        return tags(geolocationGridPoint=about + tags(longitude=longitude, latitude=latitude))

    def _annotation(self, swath):
        (rows, columns), is_slc = self.shape, self.kind == "SLC"
        orbit = "".join(
            tags(orbit=tags(time=clock(t), position=tags(x=x, y=y, z=z), velocity=tags(x=u, y=v, z=w)))
            for t, x, y, z, u, v, w in self.flight.vectors()
        )
        image = tags(
            productFirstLineUtcTime=clock(self.line_time(swath, 0)),
            slantRangeTime=2 * self.range(swath, 0) / LIGHT,
            rangePixelSpacing=RANGE_STEP if is_slc else GROUND_STEP,
            azimuthTimeInterval=LINE_SECONDS,
            numberOfSamples=columns,
            numberOfLines=rows,
        )
        first, last = (
            [end if line in VALID_LINES else -1 for line in range(BURST_LINES)]
            for end in (VALID_SAMPLES[0], VALID_SAMPLES[-1])
        )
        bursts = "".join(
            tags(
                burst=tags(azimuthTime=clock(self.line_time(swath, row)), firstValidSample=first, lastValidSample=last)
            )
            for row in range(0, rows * is_slc, BURST_LINES)
        )
        conversion = tags(azimuthTime=clock(0.1), gr0=0, grsrCoefficients=[NEAR_RANGE, 0.58, 5e-7])
        points = (
            self._tie_point(swath, r, c) for r in (0, rows // 3, rows - 1) for c in (0, columns // 2, columns - 1)
        )
        return tags(
            product=tags(
                adsHeader=tags(missionId="S1C", productType=self.kind),
                generalAnnotation=tags(productInformation=tags(rangeSamplingRate=SAMPLING_RATE), orbitList=orbit),
                imageAnnotation=tags(imageInformation=image),
                swathTiming=tags(linesPerBurst=BURST_LINES * is_slc, burstList=bursts),
                geolocationGrid="".join(points),
                coordinateConversion=tags(
                    coordinateConversionList=tags(coordinateConversion=conversion) * (not is_slc)
                ),
            )
        )

    def _calibration(self, swath, channel):
        columns = np.array([0, 100, self.shape[1] - 1])
        vectors = (
            tags(line=row, pixel=columns, sigmaNought=gain(swath, channel, row, columns)) for row in (-9, 80, 200)
        )
        return tags(calibration="".join(tags(calibrationVector=vector) for vector in vectors))

    def _noise(self, swath):
        """As in real SLC products, the range vectors' lines are a burst off."""
        (rows, width), is_slc = self.shape, self.kind == "SLC"
        columns, lines = np.array([0, 100, width - 1]), np.arange(rows)
        vectors = (
            tags(azimuthTime=clock(self.line_time(swath, row)), line=row - BURST_LINES * is_slc, pixel=columns)
            + tags(noiseRangeLut=noise(swath, index * is_slc, 0, columns))
            for index, row in enumerate(range(0, rows, BURST_LINES))
        )
        block = tags(firstAzimuthLine=0, lastAzimuthLine=rows - 1, firstRangeSample=0, lastRangeSample=width - 1)
        block += tags(line=lines, noiseAzimuthLut=1 + (lines % BURST_LINES if is_slc else lines) / 200)
        return tags(noise="".join(tags(noiseRangeVector=vector) for vector in vectors) + tags(noiseAzimuthVector=block))


def write_dem(path, place, heights, epsg=32632, pixel=10.0, side=500, **options):
    """Around that longitude and latitude. `heights` takes the metres east and north of it, in that CRS."""
    x, y = transformed(place, 4326, epsg)
    east, north = np.meshgrid(*(sign * pixel * (np.arange(side) - (side - 1) / 2) for sign in (1, -1)))
    transform = (x - side * pixel / 2, pixel, 0, y + side * pixel / 2, 0, -pixel)
    values = np.broadcast_to(heights(east, north), east.shape).astype("f4")
    return write_raster(path, [values], transform=transform, epsg=epsg, **options)
