; The Windows installer, for NSIS 3. build.py defines VERSION, PROGRAM (the frozen folder) and OUT.
; It installs for the current user, since a hospital's staff have no administrator's rights.

; Debian's NSIS can make a 64-bit installer, which also runs under a Wine without 32-bit libraries.
!if /FileExists "${NSISDIR}/Stubs/zlib-amd64-unicode"
    Target amd64-unicode
!else
    Unicode true
!endif
!include MUI2.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Phonomark"

Name "Phonomark ${VERSION}"
OutFile "${OUT}"
RequestExecutionLevel user
ManifestDPIAware true
InstallDir "$LOCALAPPDATA\Programs\Phonomark"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" "InstallLocation"
BrandingText "A research tool, not a diagnostic device"

!define MUI_FINISHPAGE_RUN "$INSTDIR\phonomark-window.exe"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Removes only what an installer wrote, since the user may keep recordings in the same folder.
!macro RemoveProgram
    ${If} ${FileExists} "$INSTDIR\phonomark.exe"
        ; A running program cannot be deleted, and half of it must not be either. phonomark.exe goes last, since it
        ; says that the rest is ours.
        ${Do}
            ClearErrors
            Delete "$INSTDIR\phonomark-window.exe"
            ${IfNot} ${FileExists} "$INSTDIR\phonomark-window.exe"
                Delete "$INSTDIR\phonomark.exe"
            ${EndIf}
            ${IfNot} ${FileExists} "$INSTDIR\phonomark.exe"
                ${Break}
            ${EndIf}
            MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Close Phonomark first." /SD IDCANCEL IDRETRY +2
            Abort
        ${Loop}
        RMDir /r "$INSTDIR\_internal"
        RMDir /r "$INSTDIR\licences"
        Delete "$INSTDIR\ucrtbase.dll"
    ${EndIf}
!macroend

Section
    ${If} ${FileExists} "$INSTDIR\phonomark.exe"
        ; What the installer of release 1.1.0 left for removing itself.
        ${If} ${FileExists} "$INSTDIR\unins000.exe"
            Delete "$INSTDIR\unins000.*"
            DeleteRegKey HKCU "${UNINSTALL_KEY}_is1"
        ${EndIf}
    ${ElseIf} ${FileExists} "$INSTDIR\_internal"
    ${OrIf} ${FileExists} "$INSTDIR\licences"
        ; Uninstalling would take these along.
        MessageBox MB_OK|MB_ICONEXCLAMATION "$INSTDIR holds other files. Choose a folder for Phonomark alone." /SD IDOK
        Abort
    ${EndIf}
    !insertmacro RemoveProgram

    SetOutPath "$INSTDIR"
    File /r "${PROGRAM}\*"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    CreateShortcut "$SMPROGRAMS\Phonomark.lnk" "$INSTDIR\phonomark-window.exe"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "Phonomark"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "$INSTDIR\phonomark-window.exe"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "InstallLocation" "$INSTDIR"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\uninstall.exe"'
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

; Marks and settings lie elsewhere, and stay.
Section Uninstall
    !insertmacro RemoveProgram
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    Delete "$SMPROGRAMS\Phonomark.lnk"
    DeleteRegKey HKCU "${UNINSTALL_KEY}"
SectionEnd
