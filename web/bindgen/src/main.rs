//! Writes the JavaScript module for a wasm file, and the wasm that goes with it, into a folder.

fn main() -> anyhow::Result<()> {
    let [_, wasm, folder] = &Vec::from_iter(std::env::args())[..] else {
        anyhow::bail!("usage: truncnorm-bindgen FILE.wasm FOLDER");
    };
    let mut generator = wasm_bindgen_cli_support::Bindgen::new();
    generator.input_path(wasm).web(true)?.omit_default_module_path(false).remove_name_section(true);
    generator.generate(folder)
}
