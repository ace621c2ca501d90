"""XTCE documents, built from their parts, and packets for them."""

from onboard_models.protocol.ccsds import Ccsds

HEADER = {"VERSION": 3, "TYPE": 1, "FLAG": 1, "APID": 11, "SEGMENT": 2, "COUNT": 14, "LENGTH": 16}


def integer(attributes='sizeInBits="8"', inner="", kind="Integer", after=""):
    encoding = f"<IntegerDataEncoding {attributes}>{inner}</IntegerDataEncoding>"
    return f'<{kind}ParameterType name="NAME">{encoding}{after}</{kind}ParameterType>'


def calibrated(calibrator):
    return integer(inner=f"<DefaultCalibrator>{calibrator}</DefaultCalibrator>", kind="Float")


def entries(*names):
    return (
        "<EntryList>"
        + "".join(f'<ParameterRefEntry parameterRef="{name}"/>' for name in names)
        + "</EntryList>"
    )


def container(name, entry_list, criteria='<Comparison parameterRef="APID" value="7"/>', base="CCSDSPacket"):
    restriction = (
        f'<BaseContainer containerRef="{base}">'
        f"<RestrictionCriteria>{criteria}</RestrictionCriteria></BaseContainer>"
    )
    return f'<SequenceContainer name="{name}">{entry_list}{restriction}</SequenceContainer>'


def document(types, containers=None):
    containers = containers or container("P", entries(*types))
    types = {name: integer(f'sizeInBits="{bits}"') for name, bits in HEADER.items()} | types
    return (
        (
            '<SpaceSystem xmlns="http://www.omg.org/spec/XTCE/20180204" name="S"><TelemetryMetaData>'
            "<ParameterTypeSet>"
        )
        + "".join(xml.replace("NAME", f"{name}_T") for name, xml in types.items())
        + "</ParameterTypeSet><ParameterSet>"
        + "".join(f'<Parameter name="{name}" parameterTypeRef="{name}_T"/>' for name in types)
        + '</ParameterSet><ContainerSet><SequenceContainer name="CCSDSPacket" abstract="true">'
        + entries(*HEADER)
        + f"</SequenceContainer>{containers}</ContainerSet></TelemetryMetaData></SpaceSystem>"
    ).encode()


def stream(bodies):
    return b"".join(Ccsds().packet(7, k, body) for k, body in enumerate(bodies))
