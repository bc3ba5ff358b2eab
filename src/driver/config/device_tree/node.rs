//! The device tree as the kernel shows it: a node is a directory, and a property is a file.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;

/// A device-tree node, by the path of its directory.
#[derive(Debug, Clone)]
pub struct Node(pub PathBuf);

impl Node {
    /// Lists the node's children or its properties, without links. They are sorted, so that messages are repeatable.
    fn names(&self, directories: bool) -> Vec<String> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let wanted = |kind: fs::FileType| if directories { kind.is_dir() } else { kind.is_file() };
        let entries = entries.filter(|entry| entry.file_type().is_ok_and(wanted));
        let mut names: Vec<String> = entries.map(|entry| entry.file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    pub fn children(&self) -> impl Iterator<Item = Node> {
        self.names(true).into_iter().map(|name| Node(self.0.join(name)))
    }

    /// Returns this node and every node below it.
    pub fn descendants(&self) -> Vec<Node> {
        std::iter::once(self.clone()).chain(self.children().flat_map(|child| child.descendants())).collect()
    }

    /// Indexes this node and those below it by phandle, the number by which other nodes refer to them.
    pub fn by_phandle(&self) -> HashMap<u32, Node> {
        self.descendants().into_iter().filter_map(|node| Some((node.cell("phandle")?, node))).collect()
    }

    pub fn property_names(&self) -> Vec<String> {
        self.names(false)
    }

    pub fn property(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.0.join(name)).ok()
    }

    /// Reads a property that holds one 32-bit number.
    pub fn cell(&self, name: &str) -> Option<u32> {
        self.property(name)?.try_into().ok().map(u32::from_be_bytes)
    }

    /// Reads a property's strings. There are none if the property is missing or is not text.
    pub fn words(&self, name: &str) -> Vec<String> {
        strings(&self.property(name).unwrap_or_default()).into_iter().flatten().map(String::from).collect()
    }

    pub fn is_compatible(&self, with: &str) -> bool {
        self.words("compatible").iter().any(|name| name == with)
    }

    pub fn is_enabled(&self) -> bool {
        self.words("status").first().is_none_or(|status| status == "okay" || status == "ok")
    }
}

/// Decodes a property's bytes as big-endian 32-bit numbers.
pub fn cells(bytes: &[u8]) -> Option<Vec<u32>> {
    bytes.chunks(4).map(|cell| cell.try_into().ok().map(u32::from_be_bytes)).collect()
}

/// Decodes a property's bytes as printable strings, each ended by a NUL.
pub fn strings(bytes: &[u8]) -> Option<Vec<&str>> {
    let text = std::str::from_utf8(bytes).ok()?.strip_suffix('\0')?;
    text.split('\0').map(|word| (!word.is_empty() && !word.contains(char::is_control)).then_some(word)).collect()
}
