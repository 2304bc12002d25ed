//! What a shape on a slide is for, in any format.

/// What the text of the shape being read is.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Own,
    /// A header, a footer, a date or a slide's number.
    Margin,
    /// The prompt in a placeholder of a layout or a master.
    Prompt,
}
