"""Reading a design and applying parsed options to it. An option overrides what the file stores."""

from dataclasses import replace
from pathlib import Path

from designer.api.options import RADIO_KEYWORDS, READING_KEYWORDS, Options, filter_options, parse_ids
from designer.model.errors import InputError, emit_warning
from designer.model.quantities import format_count
from designer.model.settings import REQUIREMENT_FIELDS
lazy from designer import io
lazy from designer.api.sources import to_input
lazy from designer.io.columns.headers import SENSOR_ROLES
lazy from designer.io.equipment import read_catalogue, read_sites
lazy from designer.io.reading import read_links
lazy from designer.model import equipment
lazy from designer.model.design import Design
lazy from designer.model.edits import set_requirement
lazy from designer.planning import jamming, radio_setup, selection
lazy from designer.planning.blur import list_blur_warnings
lazy from designer.planning.drawings import load_walls
lazy from designer.planning.proposed_sites import propose_sites

_THRESHOLDS = ("min_rssi", "min_delivery")


def build_read_options(options: Options) -> io.ReadOptions:
    values = filter_options(options, (*READING_KEYWORDS, *_THRESHOLDS, "matched_roles"))
    values["columns"], values["directed"] = values.pop("column", {}), values.get("directed") or None
    if values.get("links") is not None:
        values["links"] = to_input(values["links"], "links")
    return io.ReadOptions(**values, is_unattended=True)


def read_layout(source: object, options: Options) -> io.ImportResult:
    """Read `source` by the reading keywords of `options`, and emit the reader's warnings."""
    read_options = build_read_options(options)
    if read_options.links and _list_site_files(options):
        # The links may name sites, so `apply_equipment` reads them. The layout then needs no positions.
        read_options = replace(read_options, links=None, directed=None, is_update=True)
    imported = io.read(to_input(source, "layout"), read_options)
    for warning in imported.warnings:
        emit_warning(warning)
    return imported


def apply_options(design: Design, options: Options, *, replace_sites: bool) -> Design:
    """Return `design` with `options` applied. With `replace_sites`, site files replace the current sites."""
    design = apply_equipment(design, options, replace_sites=replace_sites)
    design = set_requirement(design, **filter_options(options, REQUIREMENT_FIELDS))
    design = replace(design, **filter_options(options, _THRESHOLDS))
    if "radius" in options:
        design = radio_setup.set_radius(design, options["radius"])
    if "sinks" in options and options.get("measured") is not None:
        # A drive test's readings belong to the sink. The other ids may be those of proposed sites.
        known = design.sensors.row_by_id
        design = selection.set_sinks(
            design, [name for name in parse_ids(options["sinks"], design) if name in known]
        )
    design = apply_surroundings(design, options)
    radio_options = filter_options(options, RADIO_KEYWORDS)
    if radio_options or design.terrain or design.link_budget:
        design = radio_setup.apply_radio_options(design, radio_options)
        if options.get("terrain") or "radius" in options:
            radio_setup.validate_terrain(design)
    if has_auto_sites(options):
        design = propose_sites(design)[0]
    if "sinks" in options:
        sinks = parse_ids(options["sinks"], design)
        design = selection.set_sinks(design, sinks)
        for name in sorted(set(sinks) - set(design.sinks)):
            emit_warning(f"the sink {name} is disabled")
    if radio_options and not options.get("for_margins"):
        radio_setup.reject_ineffective_options(design, radio_options)
    if design.requirement.rules.jammer is not None:
        jamming.check_positions(design)
    is_relinked = "radius" in options or "radio" in options
    if is_relinked and not options.get("accept_blur") and (blur := list_blur_warnings(design)):
        raise InputError(f"{blur[0]} Correct the positions, or give --accept-blur to use them as they are")
    for warning in _list_warnings(design):
        emit_warning(warning)
    return design


def _list_warnings(design: Design) -> list[str]:
    warnings = []
    if design.link_budget:
        warnings += radio_setup.list_terrain_warnings(design) + radio_setup.list_environment_warnings(design)
    warnings += list_blur_warnings(design)
    unplaced_count = int((design.sensors.unplaced & design.sensors.enabled).sum())
    if design.links is None and unplaced_count:
        warnings.append(
            f"{format_count(unplaced_count, 'sensor')} without a position got no links from the radius"
        )
    if design.requirement.rules.jammer is not None:
        warnings += filter(None, [jamming.format_unplaced_warning(design)])
    return warnings


def has_auto_sites(options: Options) -> bool:
    return any(map(_is_auto, options.get("sites", ())))


def _list_site_files(options: Options) -> list[object]:
    return [item for item in options.get("sites", ()) if item is not None and not _is_auto(item)]


def _is_auto(source: object) -> bool:
    return isinstance(source, str) and source == "auto"


def apply_equipment(design: Design, options: Options, *, replace_sites: bool) -> Design:
    """Apply `catalogue`, `exclude_model`, `phases` and the files of `sites`, but not proposed sites."""
    read_options, models, sites = build_read_options(options), design.catalogue[:0], options.get("sites", ())
    if options.get("catalogue") is not None:
        catalogue = to_input(options["catalogue"], "catalogue")
        models, warnings = read_catalogue(catalogue, read_options)
        _emit_file_warnings(catalogue.name, warnings)
    site_files = [to_input(item, "sites") for item in _list_site_files(options)]
    if any(item is None for item in sites):
        design = equipment.without_sites(design)
    elif site_files and replace_sites:
        # Sites with an installed device stay.
        design = equipment.without_sites(design, ~design.sensors.installed_model.astype(bool))
    for site_file in site_files:
        joined = read_sites(site_file, design, read_options)
        _emit_file_warnings(site_file.name, joined.warnings)
        design = joined.design
    if site_files and read_options.links:
        linked = read_links(read_options.links, design, read_options)
        _emit_file_warnings(read_options.links.name, linked.warnings)
        design = linked.design
    if "catalogue" in options:
        design = equipment.with_catalogue(design, models)
    elif unknown := equipment.find_unknown_planned_models(design):
        emit_warning(
            f'The model "{unknown[0]}" is in no catalogue, so its sinks have the '
            "design's radio and its repeaters are ignored. Give --catalogue."
        )
    equipment.check_installed(design)
    if "exclude_model" in options:
        design = equipment.with_excluded_models(design, options["exclude_model"])
    return replace(design, **filter_options(options, ["phases"]))


def apply_surroundings(design: Design, options: Options) -> Design:
    """Apply `floor_loss`, `walls`, `measured`, `terrain`, `terrain_units` and `sea_level`."""
    design = replace(design, **options.get("floor_loss", {}))
    design = _apply_walls(design, options)
    if options.get("measured") is not None:
        # The new link budget decides which measured links are reported as weak.
        budget = radio_setup.apply_radio_options(design, filter_options(options, RADIO_KEYWORDS)).link_budget
        measured = to_input(options["measured"], "measured")
        survey = io.read_measured(measured, replace(design, link_budget=budget), build_read_options(options))
        _emit_file_warnings(measured.name, survey.warnings)
        design = replace(survey.design, link_budget=design.link_budget)
    elif "measured" in options:
        design = replace(design, measured=None, drive_test=None)
    if "matched_roles" in options:
        for role, header in options["column"].items():
            if role in SENSOR_ROLES and role not in options["matched_roles"]:
                raise InputError(
                    f'neither the layout nor the sites have a column "{header}"', location="--column"
                )
    terrain, units, sea_level = map(options.get, ("terrain", "terrain_units", "sea_level"))
    if terrain is not None:
        if not isinstance(path := to_input(terrain, "terrain"), Path):
            raise InputError("terrain must be the path of a raster or a directory", location="--terrain")
        design = radio_setup.load_terrain(design, path, emit_warning, units, sea_level)
        if sea_level is None and (depth := radio_setup.compute_sea_bed_depth(design)):
            raise InputError(
                f"the ground between the sensors lies up to {depth:,.0f} m below sea level. "
                "Give --sea-level 0 for a sea bed, or --sea-level -449 for dry land",
                location="--terrain",
            )
        return design
    if units:
        raise InputError("applies to the file of --terrain, and none is given", location="--terrain-units")
    if "terrain" in options:
        design = replace(design, terrain=None)
    return design if sea_level is None else radio_setup.apply_sea_level(design, sea_level)


def _apply_walls(design: Design, options: Options) -> Design:
    layers, floors, unit = (
        options.get("wall_layer", ()),
        options.get("wall_floor", ()),
        options.get("wall_units"),
    )
    if options.get("walls") is not None:
        return load_walls(design, Path(options["walls"]), layers, floors, unit)
    if layers or floors or unit:
        raise InputError("the other wall options apply to its drawing, and none is given", location="--walls")
    return replace(design, walls=()) if "walls" in options else design


def _emit_file_warnings(file_name: str, warnings: list[str] | tuple[str, ...]) -> None:
    for warning in warnings:
        emit_warning(f"{file_name}: {warning}")
