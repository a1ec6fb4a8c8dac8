//! A private copy of JACK's library, with the few functions that playing needs.
//!
//! The dynamic loader never loads one file twice, so the library is copied into a file in memory.
//! The signatures are those of `jack/jack.h`.

use std::ffi::{CStr, CString, OsStr, c_char, c_int, c_ulong, c_void};
use std::fs::File;
use std::os::fd::{FromRawFd, IntoRawFd};
use std::os::unix::ffi::OsStrExt;
use std::sync::LazyLock;

pub use jack::jack_sys::{jack_client_t as RawClient, jack_port_t as RawPort};

type Name = *const c_char;
type Argument = *mut c_void;

/// Declares [`Library`] with a field for each function, and a way to look them all up.
macro_rules! functions {
    ($($name:ident: $type:ty,)*) => {
        /// Each field is the function whose name is `jack_` and the field's name.
        pub struct Library {
            $(pub $name: $type,)*
        }

        impl Library {
            /// # Safety
            /// `handle` must be that of a JACK library which stays loaded.
            unsafe fn look_up(handle: *mut c_void) -> Option<Self> {
                Some(Self {
                    $($name: {
                        let name = concat!("jack_", stringify!($name), "\0");
                        // SAFETY: the name ends with a zero, and the function has this signature.
                        unsafe {
                            let address = libc::dlsym(handle, name.as_ptr().cast());
                            std::mem::transmute::<*mut c_void, Option<$type>>(address)?
                        }
                    },)*
                })
            }
        }
    };
}

functions! {
    client_open: unsafe extern "C" fn(Name, u32, *mut u32, ...) -> *mut RawClient,
    client_close: unsafe extern "C" fn(*mut RawClient) -> c_int,
    activate: unsafe extern "C" fn(*mut RawClient) -> c_int,
    get_sample_rate: unsafe extern "C" fn(*mut RawClient) -> u32,
    get_buffer_size: unsafe extern "C" fn(*mut RawClient) -> u32,
    get_ports: unsafe extern "C" fn(*mut RawClient, Name, Name, c_ulong) -> *mut Name,
    free: unsafe extern "C" fn(*mut c_void),
    port_register: unsafe extern "C" fn(*mut RawClient, Name, Name, c_ulong, c_ulong) -> *mut RawPort,
    port_name: unsafe extern "C" fn(*const RawPort) -> Name,
    port_get_buffer: unsafe extern "C" fn(*mut RawPort, u32) -> *mut c_void,
    port_connected_to: unsafe extern "C" fn(*const RawPort, Name) -> c_int,
    connect: unsafe extern "C" fn(*mut RawClient, Name, Name) -> c_int,
    set_process_callback: unsafe extern "C" fn(*mut RawClient, unsafe extern "C" fn(u32, Argument) -> c_int, Argument) -> c_int,
    set_xrun_callback: unsafe extern "C" fn(*mut RawClient, unsafe extern "C" fn(Argument) -> c_int, Argument) -> c_int,
    on_shutdown: unsafe extern "C" fn(*mut RawClient, unsafe extern "C" fn(Argument), Argument),
    set_error_function: unsafe extern "C" fn(extern "C" fn(Name)),
    set_info_function: unsafe extern "C" fn(extern "C" fn(Name)),
}

/// The copy, or why there is none. It is loaded once, and never unloaded.
pub fn private_copy() -> Result<&'static Library, &'static str> {
    static COPY: LazyLock<Result<Library, &str>> = LazyLock::new(|| {
        let original = open_original().ok_or("its library is not installed")?;
        load_copy(original).ok_or("a second copy of its library cannot be loaded")
    });
    COPY.as_ref().map_err(|why| *why)
}

/// The file that the dynamic loader has chosen for the `jack` crate.
fn open_original() -> Option<File> {
    let library = jack::jack_sys::library().ok()?;
    // SAFETY: the symbol is only used as an address. `dladdr` fills in `info` if it succeeds, and
    // the name lives as long as the library, which is never unloaded.
    let path = unsafe {
        let address = library.get::<*const c_void>(b"jack_client_open").ok()?;
        let mut info: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(*address, &raw mut info) == 0 {
            return None;
        }
        CStr::from_ptr(info.dli_fname)
    };
    File::open(OsStr::from_bytes(path.to_bytes())).ok()
}

fn load_copy(mut original: File) -> Option<Library> {
    // SAFETY: the name ends with a zero, and a new descriptor has no other owner.
    let mut copy = unsafe {
        let descriptor = libc::memfd_create(c"libjack".as_ptr(), libc::MFD_CLOEXEC);
        (descriptor >= 0).then(|| File::from_raw_fd(descriptor))?
    };
    std::io::copy(&mut original, &mut copy).ok()?;
    // The descriptor stays open, so that its path never comes to mean another file.
    let path = CString::new(format!("/proc/self/fd/{}", copy.into_raw_fd())).ok()?;

    // SAFETY: this is the library that is loaded already, and the handle is never closed.
    unsafe {
        let handle = libc::dlopen(path.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL);
        if handle.is_null() {
            return None;
        }
        let library = Library::look_up(handle)?;
        (library.set_error_function)(print_nothing);
        (library.set_info_function)(print_nothing);
        Some(library)
    }
}

extern "C" fn print_nothing(_: Name) {}
