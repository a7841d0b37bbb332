; Installs for one user, so it needs no administrator. `build` gives it VERSION, WORK and INSTALLER.
Target amd64-unicode
ManifestDPIAware true
RequestExecutionLevel user
; The dictionary is larger than a program, so the second one takes almost no room.
SetCompressor /SOLID lzma
SetCompressorDictSize 128

!include LogicLib.nsh
!include MUI2.nsh
!include WinMessages.nsh
!include WinVer.nsh
!include WordFunc.nsh

!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Muster"
!define STATION "$INSTDIR\muster-station.exe"

Name "Muster"
BrandingText "Muster ${VERSION}"
OutFile "${INSTALLER}"
InstallDir "$LOCALAPPDATA\Programs\Muster"
InstallDirRegKey HKCU "${ENTRY}" InstallLocation

!define MUI_ICON "${WORK}/muster.ico"
!define MUI_UNICON "${WORK}/muster.ico"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!define MUI_FINISHPAGE_TITLE "Muster is installed"
!define MUI_FINISHPAGE_TEXT "It is in the Start menu and on the desktop.$\n$\nWhen Windows asks, allow Muster on public networks too. A field radio counts as one, and the drones must reach this laptop over it."
!define MUI_FINISHPAGE_RUN "${STATION}"
!define MUI_FINISHPAGE_RUN_TEXT "Open the station"
!insertmacro MUI_PAGE_FINISH
!define MUI_UNCONFIRMPAGE_TEXT_TOP "This removes the program. What Muster has stored stays on this computer."
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A station may be commanding drones, so it is never closed from here.
!macro WaitUntilClosed PROGRAM
    ${DoWhile} ${FileExists} "$INSTDIR\${PROGRAM}"
        ClearErrors
        FileOpen $0 "$INSTDIR\${PROGRAM}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Muster is running. Close it once the drones have landed, and press Retry." /SD IDCANCEL IDCANCEL`
            Abort "Muster is running, and nothing was changed."
        ${EndIf}
    ${Loop}
!macroend

; SIGN is + to add the folder to the user's PATH, and - to take it out.
; NSIS reads a long value as empty, and writing that back would lose it. Such a PATH is left alone.
!macro ChangePath SIGN
    ReadRegStr $0 HKCU Environment Path
    ; Its size in bytes, or 0 if there is none. The first number is HKEY_CURRENT_USER.
    System::Call 'advapi32::RegGetValueW(p -2147483647, w "Environment", w "Path", i 0x1000ffff, p 0, p 0, *i 0 r1)'
    StrLen $2 ";$INSTDIR;"
    IntOp $1 $1 / 2
    IntOp $1 $1 + $2
    ${If} $1 < ${NSIS_MAX_STRLEN}
        ${WordAdd} $0 ";" "${SIGN}$INSTDIR" $0
        WriteRegExpandStr HKCU Environment Path $0
        SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=2000
    ${Else}
        MessageBox MB_ICONINFORMATION "Your PATH is too long to be changed from here. The muster command's folder is $INSTDIR." /SD IDOK
    ${EndIf}
!macroend

Function .onInit
    ${IfNot} ${AtLeastWin10}
        MessageBox MB_ICONSTOP "Muster needs Windows 10 or later." /SD IDOK
        Abort
    ${EndIf}
FunctionEnd

Section
    !insertmacro WaitUntilClosed muster.exe
    !insertmacro WaitUntilClosed muster-station.exe
    SetOutPath "$INSTDIR"
    File /r "${WORK}/files/*"
    WriteUninstaller "$INSTDIR\uninstall.exe"

    ; A shortcut starts in this folder, so it is where the station first offers to save.
    SetOutPath "$DOCUMENTS"
    CreateShortcut "$SMPROGRAMS\Muster.lnk" "${STATION}"
    CreateShortcut "$SMPROGRAMS\Muster demo.lnk" "${STATION}" demo
    CreateShortcut "$DESKTOP\Muster.lnk" "${STATION}"
    !insertmacro ChangePath +

    WriteRegStr HKCU "${ENTRY}" DisplayName Muster
    WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${ENTRY}" DisplayIcon "${STATION}"
    WriteRegStr HKCU "${ENTRY}" InstallLocation "$INSTDIR"
    WriteRegStr HKCU "${ENTRY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegDWORD HKCU "${ENTRY}" NoModify 1
    WriteRegDWORD HKCU "${ENTRY}" NoRepair 1
SectionEnd

Section Uninstall
    !insertmacro WaitUntilClosed muster.exe
    !insertmacro WaitUntilClosed muster-station.exe
    !include "${WORK}/remove.nsh"
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    Delete "$SMPROGRAMS\Muster.lnk"
    Delete "$SMPROGRAMS\Muster demo.lnk"
    Delete "$DESKTOP\Muster.lnk"
    !insertmacro ChangePath -
    DeleteRegKey HKCU "${ENTRY}"
SectionEnd
