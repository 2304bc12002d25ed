//! What a drop may lose: looks, settings, caches, thumbnails and file properties.
//!
//! Whatever a reader leaves in a container counts as an unread part unless it is listed here.

/// The last step of the type of an Office Open XML relationship.
const RELATIONSHIPS: [&str; 37] = [
    // Looks.
    "styles",
    "stylesWithEffects",
    "theme",
    "themeOverride",
    "fontTable",
    "font",
    "numbering",
    "tableStyles",
    "slideLayout",
    "slideMaster",
    "notesMaster",
    "handoutMaster",
    "diagramLayout",
    "diagramQuickStyle",
    "diagramColors",
    "chartStyle",
    "chartColorStyle",
    // Settings.
    "settings",
    "webSettings",
    "attachedTemplate",
    "printerSettings",
    "presProps",
    "viewProps",
    // Caches and thumbnails.
    "calcChain",
    "xlBinaryIndex",
    "diagramDrawing",
    "thumbnail",
    // Properties, and the ids and authors of comments.
    "core-properties",
    "extended-properties",
    "custom-properties",
    "customXmlProps",
    "commentsIds",
    "commentsExtensible",
    "commentAuthors",
    "authors",
    "people",
    "person",
];

/// Whole names of parts, in lower case. Not every program links to them.
const PARTS: [&str; 25] = [
    "[content_types].xml",
    "docprops/core.xml",
    "docprops/app.xml",
    "docprops/custom.xml",
    "docprops/thumbnail.jpeg",
    "docmetadata/labelinfo.xml",
    "word/styles.xml",
    "word/settings.xml",
    "word/websettings.xml",
    "word/fonttable.xml",
    "word/numbering.xml",
    "word/theme/theme1.xml",
    "xl/theme/theme1.xml",
    "xl/calcchain.xml",
    "mimetype",
    "meta-inf/manifest.xml",
    "meta-inf/com.apple.ibooks.display-options.xml",
    "itunesmetadata.plist",
    "meta.xml",
    "settings.xml",
    "manifest.rdf",
    "layout-cache",
    // These only list the libraries of macros, and are there even if those are empty.
    "basic/script-lc.xml",
    "basic/standard/script-lb.xml",
    "dialogs/dialog-lc.xml",
];

const FOLDERS: [&str; 6] =
    ["thumbnails/", "configurations2/", "fonts/", "objectreplacements/", "[trash]/", "__macosx/"];

/// The roots of the custom XML in which Word and SharePoint keep a file's properties.
const PROPERTY_ROOTS: [&str; 6] = [
    "properties",
    "contentTypeSchema",
    "FormTemplates",
    "LongProperties",
    "SharedContentType",
    "datastoreItem",
];

/// The names of streams in a compound file. Word saves into one of its two tables in turn.
const STREAMS: [&str; 9] = [
    "\u{2}OlePres000",
    "\u{5}SummaryInformation",
    "\u{5}DocumentSummaryInformation",
    "\u{1}CompObj",
    "\u{1}Ole",
    "\u{3}ObjInfo",
    "Current User",
    "0Table",
    "1Table",
];

/// The folder of a compound file that says how its package is encrypted.
pub(super) const ENCRYPTION_SETTINGS: &str = "\u{6}dataspaces";

pub(super) fn is_relationship(kind: &str) -> bool {
    RELATIONSHIPS.contains(&kind)
}

pub(super) fn is_part(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    PARTS.contains(&name.as_str())
        || FOLDERS.iter().any(|folder| name.starts_with(folder))
        || name.ends_with(".ds_store")
}

pub(super) fn is_stream(name: &str) -> bool {
    STREAMS.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Whether custom XML holds only properties, or is Word's empty list of sources.
pub(super) fn is_custom_xml(xml: &str) -> bool {
    let root = super::xml::root_name(xml.trim_start_matches('\u{FEFF}').as_bytes());
    let root = root.and_then(|name| name.rsplit(|&byte| byte == b':').next()).unwrap_or_default();
    PROPERTY_ROOTS.iter().any(|known| known.as_bytes() == root)
        || (root == b"Sources" && !xml.contains("Source>"))
}
