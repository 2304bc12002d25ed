//! The names by which a folder shows that it works only as a whole. All are in lower case.

use ahash::AHashSet;

const WORKING_TREE: &str = "a version-control working tree";
const PROGRAM: &str = "an application or package";
const WEB_SITE: &str = "a web site";
pub(super) const SAVED_PAGE: &str = "a saved web page";

const VERSION_CONTROL: [&str; 9] =
    [".git", ".hg", ".svn", ".bzr", "_darcs", ".jj", ".pijul", ".fslckout", "_fossil_"];

/// Of folders that a program treats as one file.
const PACKAGE_ENDINGS: [&str; 30] = [
    "app",
    "appdir",
    "aplibrary",
    "band",
    "bundle",
    "dist-info",
    "egg",
    "egg-info",
    "fcpbundle",
    "framework",
    "gdb",
    "git",
    "imovielibrary",
    "kext",
    "key",
    "logicx",
    "lrdata",
    "musiclibrary",
    "numbers",
    "pages",
    "photoslibrary",
    "pkg",
    "plugin",
    "pvm",
    "rtfd",
    "scriv",
    "sparsebundle",
    "vmwarevm",
    "xcodeproj",
    "xcworkspace",
];
const PACKAGE_STORES: [&str; 3] = ["node_modules", "site-packages", "dist-packages"];
/// Temporary folders lie in some of these, so they count only from the arguments down.
const PROGRAM_FOLDERS: [&str; 6] = [
    "program files",
    "program files (x86)",
    "programdata",
    "appdata",
    "application support",
    "steamapps",
];

/// What lies at the top of a program, of its source, or of a table in many files.
const MANIFESTS: [&str; 19] = [
    "__init__.py",
    "_delta_log",
    "build.gradle",
    "cargo.toml",
    "cmakelists.txt",
    "composer.json",
    "conda-meta",
    "configure.ac",
    "dataset_info.json",
    "gemfile",
    "go.mod",
    "info.plist",
    "kconfig",
    "meson.build",
    "package.json",
    "pom.xml",
    "pyproject.toml",
    "pyvenv.cfg",
    "setup.py",
];
const PROJECT_ENDINGS: [&str; 3] = ["sln", "csproj", "vcxproj"];

/// Beside an `index.html`, these show a site.
const SITE_FOLDERS: [&str; 7] = ["css", "js", "img", "images", "assets", "static", "_static"];

/// What browsers add to a page's name for the folder of its pictures and scripts.
const PAGE_FOLDER_ENDINGS: [&str; 22] = [
    "_files",
    ".files",
    " files",
    "_file",
    "-dateien",
    "_dateien",
    "_fichiers",
    "_archivos",
    "_arquivos",
    "_ficheiros",
    "_bestanden",
    "_pliki",
    "_soubory",
    "_elemei",
    "-filer",
    "_filer",
    "_tiedostot",
    "_dosyalar",
    "_datoteke",
    "_fitxers",
    "_failid",
    "_bylos",
];
const PAGE_ENDINGS: [&str; 4] = ["html", "htm", "xhtml", "shtml"];

fn ending(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(_, ending)| ending)
}

/// For a folder above the arguments, which is not listed.
pub(super) fn whole_around(name: &str, has: impl Fn(&str) -> bool) -> Option<&'static str> {
    if VERSION_CONTROL.into_iter().any(has) {
        return Some(WORKING_TREE);
    }
    (PACKAGE_ENDINGS.contains(&ending(name)) || PACKAGE_STORES.contains(&name)).then_some(PROGRAM)
}

/// What kind of whole a folder is, by its name and by those in it.
pub(super) fn whole_of(name: &str, names: &AHashSet<String>) -> Option<&'static str> {
    let has = |name: &str| names.contains(name);
    let endings: AHashSet<&str> = names.iter().map(|name| ending(name)).collect();
    let has_ending = |ending: &str| endings.contains(ending);
    let is_program = PROGRAM_FOLDERS.contains(&name)
        || MANIFESTS.into_iter().any(has)
        || PROJECT_ENDINGS.into_iter().any(has_ending)
        || (has_ending("exe") && has_ending("dll"));
    let has_site_parts = has_ending("css") || has_ending("js") || SITE_FOLDERS.into_iter().any(has);
    let is_site = (has("index.html") || has("index.htm")) && has_site_parts;
    whole_around(name, has).or(is_program.then_some(PROGRAM)).or(is_site.then_some(WEB_SITE))
}

/// The saved pages among `names`, and their folders.
pub(super) fn parts_of_pages(names: &AHashSet<String>) -> AHashSet<String> {
    let mut parts = AHashSet::new();
    for folder in names {
        for stem in PAGE_FOLDER_ENDINGS.iter().filter_map(|ending| folder.strip_suffix(ending)) {
            let pages = PAGE_ENDINGS.iter().map(|ending| format!("{stem}.{ending}"));
            for page in pages.filter(|page| names.contains(page)) {
                parts.extend([page, folder.clone()]);
            }
        }
    }
    parts
}
