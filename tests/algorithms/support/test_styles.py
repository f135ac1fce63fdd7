"""What maps show, and what a GeoPackage remembers of it."""

import pytest
from qgis.core import QgsApplication, QgsRenderContext, QgsVectorLayer
from qgis.gui import QgsProcessingMapLayerComboBox

from examples import clumps
from layers import Table, X, Y, layer, plot, processing, run, sample_of, with_field


def marks(styled):
    """The colour and shape of each feature."""
    context, renderer, found = QgsRenderContext(), styled.renderer().clone(), []
    context.expressionContext().setFields(styled.fields())
    renderer.startRender(context, styled.fields())
    for feature in styled.getFeatures():
        context.expressionContext().setFeature(feature)
        (symbol,) = renderer.symbolsForFeature(feature, context)
        found.append((symbol.color().name(), symbol.symbolLayer(0).properties().get("name")))
    renderer.stopRender(context)
    return found


def test_a_geopackage_reopens_with_its_style_labels_and_aliases(tmp_path):
    path = str(tmp_path / "sites.gpkg")
    for names in (["x", "y"], ['O\'Neil "a"', "b"]):
        run(
            "bas", INPUT=layer([plot(0, 0, 1, 1), plot(1, 0, 2, 1)], zone=names), STRATUM_FIELD="zone", N=1, OUTPUT=path
        )
    reopened = QgsVectorLayer(path)
    assert [item.label() for item in reopened.renderer().legendSymbolItems()] == [f"{name}: Base" for name in names]
    assert len(set(marks(reopened))) == 2
    assert (reopened.labelsEnabled(), reopened.labeling().settings().fieldName) == (True, '"site_id"')
    assert reopened.fields().field("incl_prob").alias() == "Inclusion probability"
    assert "Halton Sampling" in reopened.metadata().abstract()


def test_no_unvisited_site_has_the_colour_of_a_sampled_one(tmp_path):
    panels = with_field(run("panels", INPUT=sample_of(12), PANELS="1x12"), "status", ["sampled"] + [""] * 11)
    colours = [colour for colour, _ in marks(run("adjust", INPUT=panels, OUTPUT=str(tmp_path / "a.gpkg")).layer)]
    assert len(set(colours)) == 12


@pytest.mark.parametrize(("algorithm", "output"), [("hip", "BOXES"), ("cluster", "CLUSTERS"), ("bas", "DESIGN")])
def test_boxes_load_beneath_their_sites_under_the_inputs_name(project, algorithm, output):
    source = layer([plot(0, 0, 9, 9)] if algorithm == "bas" else (clumps(90) * 100 + [X, Y]).tolist())
    given = {"INPUT": source, "N": 5, "OUTPUT": "TEMPORARY_OUTPUT", output: "TEMPORARY_OUTPUT"}
    processing().runAndLoadResults(f"halton:{algorithm}", given)
    top, _ = (node.layer() for node in project.layerTreeRoot().findLayers())
    assert top.name().endswith("sample: test")


def test_chosen_clusters_stand_out_and_labels_wait_for_a_close_view(tmp_path):
    points = layer((clumps(400) * 100 + [X, Y]).tolist())
    clusters = Table(run("cluster", INPUT=points, N=5, CLUSTERS=str(tmp_path / "c.gpkg")).results["CLUSTERS"])
    assert len(set(marks(clusters.layer))) == len(set(zip(marks(clusters.layer), clusters["site_use"]))) == 2
    settings, box = clusters.layer.labeling().settings(), clusters.geometries[0].boundingBox()
    assert settings.scaleVisibility
    assert min(box.width(), box.height()) / settings.minimumScale == pytest.approx(0.02)


def test_a_dialog_fills_in_the_main_input_yet_takes_a_raster_alone(project):
    area = project.addMapLayer(layer([plot(0, 0, 9, 9)]))
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("halton:bas")
    assert algorithm.createCustomParametersWidget(None) is None
    definition = algorithm.parameterDefinition("INPUT")
    assert QgsProcessingMapLayerComboBox(definition).value() == area.id()
    assert definition.checkValueIsAcceptable(None)
