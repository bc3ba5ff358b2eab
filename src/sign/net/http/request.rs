//! The endpoints of the API, and a request to one of them.

use tokio::sync::OwnedSemaphorePermit;

use crate::sign::content::options::Value;
use crate::sign::content::request::RequestKind;
use crate::sign::editor::Precondition;

/// What a path of the API does.
#[derive(Clone, Copy, PartialEq)]
pub enum Endpoint {
    Status,
    Snapshot,
    ListValues,
    SetValues,
    Overview,
    Change(RequestKind),
    Playlist(PlaylistEndpoint),
}

/// The endpoints that exist only if a playlist is served.
#[derive(Clone, Copy, PartialEq)]
pub enum PlaylistEndpoint {
    Read,
    Save,
    ListVersions,
    ReadVersion,
    RestoreVersion,
    ListFiles,
    ReadFile,
    StoreFile,
    DeleteFile,
    ListSlides,
    EditSlides,
    PreviewEdit,
    PreviewSlide,
    PreviewFile,
}

/// A path that ends in this stands for every path that has a name in its place.
pub const NAME: &str = "NAME";
/// The paths that start with this are the page's own, and change with it.
pub const PAGE_ONLY: &str = "/api/page/";

/// The method and the path of each endpoint. Any page can make a browser send a GET with no `Origin`, so a GET must
/// change nothing.
pub const ROUTES: &[(&str, &str, Endpoint)] = {
    use Endpoint::*;
    use PlaylistEndpoint::*;
    &[
        ("GET", "/api/status", Status),
        ("GET", "/api/snapshot", Snapshot),
        ("POST", "/api/brightness", Change(RequestKind::Brightness)),
        ("POST", "/api/text", Change(RequestKind::Text)),
        ("POST", "/api/picture", Change(RequestKind::Picture)),
        ("POST", "/api/pattern", Change(RequestKind::Pattern)),
        ("POST", "/api/clear", Change(RequestKind::Clear)),
        ("GET", "/api/values", ListValues),
        ("POST", "/api/values", SetValues),
        ("GET", "/api/playlist", Playlist(Read)),
        ("PUT", "/api/playlist", Playlist(Save)),
        ("GET", "/api/playlist/versions", Playlist(ListVersions)),
        ("GET", "/api/playlist/versions/NAME", Playlist(ReadVersion)),
        ("POST", "/api/playlist/versions/NAME", Playlist(RestoreVersion)),
        ("GET", "/api/files", Playlist(ListFiles)),
        ("GET", "/api/files/NAME", Playlist(ReadFile)),
        ("PUT", "/api/files/NAME", Playlist(StoreFile)),
        ("DELETE", "/api/files/NAME", Playlist(DeleteFile)),
        ("GET", "/api/page/overview", Overview),
        ("GET", "/api/page/slides", Playlist(ListSlides)),
        ("POST", "/api/page/edit", Playlist(EditSlides)),
        ("POST", "/api/page/preview", Playlist(PreviewEdit)),
        ("GET", "/api/page/slide-preview/NAME", Playlist(PreviewSlide)),
        ("GET", "/api/page/file-preview/NAME", Playlist(PreviewFile)),
    ]
};

/// A request to the API whose body has been received in full.
pub struct ApiRequest {
    pub endpoint: Endpoint,
    /// What the path has in place of [`NAME`], decoded.
    pub name: String,
    pub query: Vec<(String, Value)>,
    pub precondition: Precondition,
    pub body: Vec<u8>,
    pub is_json: bool,
    /// A request or a reply that may be large holds one of a few permits.
    pub permit: Option<OwnedSemaphorePermit>,
}
