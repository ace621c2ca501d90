import io
import warnings

import numpy as np
import pytest
import space_packet_parser as spp

from onboard_models.errors import InputError
from onboard_models.protocol.unpacking import plain_values
from telemetry.decoding.decoder import decode_frames
from telemetry.decoding.loading import load_dictionary, xtce_dictionary
from telemetry.downlink import Downlink
from telemetry.frames.reading import read_frames
from telemetry.input_file import InputFile
from tests.telemetry.decoding.xtce import calibrated, container, document, entries, integer, stream


def ours(xtce, data):
    dictionary, rows = xtce_dictionary(InputFile("defs.xml", xtce)), {}
    for batch in read_frames(io.BytesIO(data), "data", dictionary):
        decoded = decode_frames(dictionary, batch)
        assert (decoded.rejected, batch.discards) == ([], [])
        for kind in decoded.kinds:
            values = zip(*map(plain_values, kind.values.values()), strict=True)
            rows |= {
                k: dict(zip(kind.values, row, strict=True))
                for k, row in zip(batch.offsets[kind.frame], values, strict=True)
            }
    return [rows[offset] for offset in sorted(rows)]


def theirs(xtce, data, root="CCSDSPacket"):
    definition = spp.XtcePacketDefinition.from_xtce(io.BytesIO(xtce), root_container_name=root)
    with warnings.catch_warnings(action="ignore"):
        return [dict(definition.parse_bytes(packet)) for packet in spp.ccsds_generator(data)]


@pytest.mark.parametrize(
    ("folder", "data", "root", "count"),
    [
        ("flight/jpss1", "*.DAT1", "CCSDSPacket", 7200),
        ("formats/xtce-ctim", "ccsds_*", "CCSDSTelemetryPacket", 1499),
    ],
)
def test_flown_packets(reference_data, folder, data, root, count):
    xtce, data = (next((reference_data / folder).glob(pattern)).read_bytes() for pattern in ("*.xml", data))
    rows = ours(xtce, data)
    assert len(rows) == count
    assert rows == theirs(xtce, data, root)


def test_every_kind_of_parameter():
    points = "".join(
        f'<SplinePoint raw="{x}" calibrated="{y}"/>' for x, y in [(9, 1), (99.5, -4), (200.5, 6)]
    )
    labels = "".join(f'<Enumeration value="{k}" label="L{k // 2}"/>' for k in range(4))
    size = (
        '<DynamicValue><ParameterInstanceRef parameterRef="n"/>'
        '<LinearAdjustment slope="8" intercept="8"/></DynamicValue>'
    )
    types = {
        "n": integer('sizeInBits="2"'),
        "signed": integer('sizeInBits="11" encoding="twosComplement"'),
        "little": integer('sizeInBits="24" encoding="twosComplement" byteOrder="leastSignificantByteFirst"'),
        "state": integer(
            'sizeInBits="2"', kind="Enumerated", after=(f"<EnumerationList>{labels}</EnumerationList>")
        ),
        "flag": integer('sizeInBits="1"', kind="Boolean"),
        "bent": calibrated(
            '<PolynomialCalibrator><Term coefficient="2" exponent="2"/>'
            '<Term coefficient="-1" exponent="0"/></PolynomialCalibrator>'
        ),
        "line": calibrated(f'<SplineCalibrator order="1" extrapolate="true">{points}</SplineCalibrator>'),
        "step": calibrated(f'<SplineCalibrator order="0" extrapolate="true">{points}</SplineCalibrator>'),
        "when": (
            '<AbsoluteTimeParameterType name="NAME"><Encoding scale="0.5" offset="3">'
            '<IntegerDataEncoding sizeInBits="8"/></Encoding></AbsoluteTimeParameterType>'
        ),
        "blob": (
            f'<BinaryParameterType name="NAME"><BinaryDataEncoding><SizeInBits>{size}</SizeInBits>'
            "</BinaryDataEncoding></BinaryParameterType>"
        ),
        "real": (
            '<FloatParameterType name="NAME">'
            '<FloatDataEncoding sizeInBits="32" byteOrder="leastSignificantByteFirst"/>'
            "</FloatParameterType>"
        ),
        "text": (
            '<StringParameterType name="NAME"><StringDataEncoding><SizeInBits><Fixed>'
            "<FixedValue>32</FixedValue></Fixed><TerminationChar>00</TerminationChar></SizeInBits>"
            "</StringDataEncoding></StringParameterType>"
        ),
    }
    heads = [np.random.default_rng(k).bytes(9) for k in range(60)]
    data = stream(head + head[: 1 + (head[0] >> 6)] + b"\0\0\xc0\x3fhi\0z" for head in heads)
    assert ours(document(types), data) == [pytest.approx(row) for row in theirs(document(types), data)]


def test_the_most_derived_container_wins():
    def condition(operator, value):
        return (
            '<Condition><ParameterInstanceRef parameterRef="id"/>'
            f"<ComparisonOperator>{operator}</ComparisonOperator><Value>{value}</Value></Condition>"
        )

    either = (
        "<BooleanExpression>"
        f"<ORedConditions>{condition('&gt;', 8)}{condition('==', 2)}</ORedConditions>"
        "</BooleanExpression>"
    )
    xtce = document(
        {name: integer() for name in ("id", "a", "b-1")},
        container("P", entries("id"))
        + container("A", entries("a"), '<Comparison parameterRef="id" value="1"/>', "P")
        + container("B", entries("b-1", "b-1"), either, "P"),
    )
    data = stream([b"\1x", b"\2yz", b"\3", b"\x09vw"])
    assert ours(xtce, data) == theirs(xtce, data)


def test_a_spline_is_linear_unless_it_says_otherwise():
    spline = (
        '<SplineCalibrator><SplinePoint raw="0" calibrated="0"/>'
        '<SplinePoint raw="10" calibrated="1"/></SplineCalibrator>'
    )
    assert ours(document({"x": calibrated(spline)}), stream([b"\5"]))[0]["x"] == 0.5


def moved(inner):
    entry = f'<EntryList><ParameterRefEntry parameterRef="x">{inner}</ParameterRefEntry></EntryList>'
    return document({"x": integer()}, container("P", entry))


@pytest.mark.parametrize(
    ("xtce", "named"),
    [
        (moved("<LocationInContainerInBits/>"), "LocationInContainerInBits (in P)"),
        (moved("<RepeatEntry/>"), "RepeatEntry"),
        (moved("<IncludeCondition/>"), "IncludeCondition"),
        (document({"x": '<ArrayParameterType name="NAME"/>'}), "ArrayParameterType (in x_T)"),
        (document({"x": integer('bitOrder="leastSignificantBitFirst"')}), "bitOrder"),
        (document({"x": integer('encoding="signMagnitude"')}), "signMagnitude"),
        (
            document({"x": integer('sizeInBits="12" byteOrder="leastSignificantByteFirst"')}),
            "P, x: leastSignificant",
        ),
        (document({"x": integer('sizeInBits="128"')}), "u128"),
        (document({"x": integer(inner="<ContextCalibratorList/>")}), "ContextCalibratorList"),
        (document({"x": calibrated("<MathOperationCalibrator/>")}), "MathOperationCalibrator"),
        (document({}, container("P", entries("missing"))), "'missing'"),
        (document({}, container("P", entries(), base="P")), "circle"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (b"<html/>", "not an XTCE document"),
        (b"hello", "not XML"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_what_cannot_be_imported_faithfully_is_named(xtce, named):
    with pytest.raises(InputError, match=r"^defs\.xml") as refusal:
        xtce_dictionary(InputFile("defs.xml", xtce))
    assert named in str(refusal.value)


def test_an_unsupported_type_that_nothing_uses_does_no_harm():
    xtce = document({"x": integer(), "y": '<ArrayParameterType name="NAME"/>'}, container("P", entries("x")))
    assert ours(xtce, stream([b"\5"]))[0]["x"] == 5


def test_a_mission_may_hold_xtce_but_names_a_file_only_from_disk(tmp_path):
    xtce = document({"x": integer()})
    (tmp_path / "defs.xml").write_bytes(xtce)
    assert list(load_dictionary(Downlink(xtce=xtce.decode(), clock={"reading": "x"})).packets) == ["P"]
    assert list(load_dictionary(Downlink(xtce="defs.xml"), tmp_path).packets) == ["P"]
    with pytest.raises(InputError, match="put the document itself here"):
        load_dictionary(Downlink(xtce=str(tmp_path / "defs.xml")))
