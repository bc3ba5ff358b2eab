//! Reads a compiled template, so that what it needs and what is wrong with it are known for every branch.

use std::collections::{BTreeSet, HashSet};

use minijinja::machinery::{Instruction, Instructions, get_compiled_template};
use minijinja::{Environment, Error, Template};
use serde::{Deserialize, Serialize};

use super::TemplateError;

/// What has to be watched for changes while a template shows.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TemplateNeeds {
    /// The names that it reads. Those of its own variables are among them, since a value may have such a name too.
    pub names: BTreeSet<String>,
    pub reads_clock: bool,
}

/// Lists a template's needs, and refuses a filter, a test or a function that does not exist.
pub fn needs(environment: &Environment, template: &Template) -> Result<TemplateNeeds, TemplateError> {
    let (code, variables) = (code_of(template), variables_of(template));
    let state = environment.empty_state();
    let mut needs = TemplateNeeds::default();
    for (at, instruction) in numbered(code) {
        let unknown = match *instruction {
            Instruction::Lookup(name) => {
                needs.names.insert(name.into());
                continue;
            }
            Instruction::CallFunction("now", _) => {
                needs.reads_clock = true;
                continue;
            }
            Instruction::CallFunction(name, _) if !variables.contains(name) && state.lookup(name).is_none() => {
                format!("function {name}. Write a value's name alone, as in {{{{ t }}}}, and now() for the time")
            }
            Instruction::ApplyFilter(name, ..) if !minijinja::tests::is_filter(&state, name) => {
                format!("filter {name}. Use one such as round, default, upper or color")
            }
            Instruction::PerformTest(name, ..) if !minijinja::tests::is_test(&state, name) => {
                format!("test {name}. Use one such as defined or number, or compare with ==")
            }
            _ => continue,
        };
        return Err(TemplateError::at(code.get_line(at).unwrap_or(1), format!("a template has no {unknown}")));
    }
    Ok(needs)
}

/// A value that is not set, and that a template reads with no default.
pub struct MissingValue {
    pub name: String,
    pub line: usize,
    /// Whether it is sliced, as in `buses[:3]`. Unlike Jinja2, minijinja makes an empty list of that, and no error.
    pub is_sliced: bool,
}

pub fn missing_without_default(template: &Template, is_set: impl Fn(&str) -> bool) -> Vec<MissingValue> {
    let (code, variables) = (code_of(template), variables_of(template));
    let lookups = || {
        numbered(code).filter_map(|(at, instruction)| match *instruction {
            Instruction::Lookup(name) if !variables.contains(name) && !is_set(name) => Some((at, name)),
            _ => None,
        })
    };
    // Once a template has asked whether a value is there, it can read it as it likes.
    let asked_for: HashSet<_> = lookups().filter(|&(at, _)| is_asked_for(code, at)).map(|(_, name)| name).collect();
    let unguarded = lookups().filter(|&(at, name)| !asked_for.contains(name) && !leads_to_default(code, at));
    let describe = |(at, name): (u32, &str)| MissingValue {
        name: name.into(),
        line: code.get_line(at).unwrap_or(1),
        is_sliced: matches!(after_path(code, at), Some(Instruction::Slice)),
    };
    unguarded.map(describe).collect()
}

/// Whether the error arose in a path such as `a.b[0]` that is given a default, or that is only tested for being there.
pub fn has_default_at(template: &Template, error: &Error) -> bool {
    let code = code_of(template);
    let is_place =
        |at| code.get_span(at).map(|span| span.start_offset as usize..span.end_offset as usize) == error.range();
    numbered(code).any(|(at, instruction)| {
        let is_step = matches!(instruction, Instruction::GetAttr(_) | Instruction::GetItem);
        is_step && is_place(at) && (leads_to_default(code, at) || is_asked_for(code, at))
    })
}

fn leads_to_default(code: &Instructions, at: u32) -> bool {
    matches!(after_path(code, at), Some(Instruction::ApplyFilter("default" | "d", ..)))
        || matches!(after_path(code, at), Some(Instruction::ApplyFilter("float" | "int", Some(2), _)))
}

fn is_asked_for(code: &Instructions, at: u32) -> bool {
    match after_path(code, at) {
        Some(Instruction::PerformTest(test, ..)) => ["defined", "undefined"].contains(test),
        other => {
            matches!(other, Some(Instruction::JumpIfFalse(_) | Instruction::JumpIfTrueOrPop(_) | Instruction::Not))
        }
    }
}

/// Follows the value that the instruction `at` makes through the steps of a path and through rounding, and gives the
/// instruction that then takes it as its first operand.
fn after_path<'a>(code: &'a Instructions<'a>, at: u32) -> Option<&'a Instruction<'a>> {
    use Instruction::{ApplyFilter, GetAttr, GetItem};
    // Instructions work on a stack. These many values lie above the one that is followed.
    let mut above = 0;
    for instruction in (at + 1..).map_while(|at| code.get(at)) {
        let Some(operands) = operand_count(instruction) else { return (above == 0).then_some(instruction) };
        match instruction {
            _ if operands <= above => above = above - operands + 1,
            _ if operands > above + 1 => return None,
            GetAttr(_) | GetItem | ApplyFilter("round", ..) => above = 0,
            _ => return Some(instruction),
        }
    }
    None
}

/// How many values an instruction of an expression takes from the stack. Each of them puts one back.
fn operand_count(instruction: &Instruction) -> Option<usize> {
    use Instruction::*;
    match *instruction {
        Lookup(_) | LoadConst(_) => Some(0),
        GetAttr(_) | Neg | Not => Some(1),
        GetItem | Add | Sub | Mul | Div | IntDiv | Rem | Pow | StringConcat => Some(2),
        Slice => Some(4),
        BuildList(count) => count,
        ApplyFilter(_, count, _) | CallFunction(_, count) | CallMethod(_, count) => count.map(usize::from),
        _ => None,
    }
}

/// Lists the names that a template sets before it reads them, such as the variable of a loop.
fn variables_of<'a>(template: &'a Template) -> HashSet<&'a str> {
    // Being absent from this set is not enough, since it overlooks the list in a slice such as `buses[:3]`.
    let read_first = template.undeclared_variables(false);
    let stored = numbered(code_of(template)).filter_map(|(_, instruction)| match *instruction {
        Instruction::StoreLocal(name) if !read_first.contains(name) => Some(name),
        _ => None,
    });
    stored.chain(["loop"]).collect()
}

fn code_of<'a>(template: &'a Template) -> &'a Instructions<'a> {
    &get_compiled_template(template).instructions
}

fn numbered<'a>(code: &'a Instructions<'a>) -> impl Iterator<Item = (u32, &'a Instruction<'a>)> {
    (0..).map_while(|at| Some((at, code.get(at)?)))
}
